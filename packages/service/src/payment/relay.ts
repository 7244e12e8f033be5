import { PosternError } from '@postern/capabilities/errors'
import type { Block } from '../chain/chain.ts'
import type { JobContext } from '../context.ts'
import type { Pending, Purchase } from '../store/purchases.ts'
import type { Sponsored } from './relayer.ts'
import { simulate } from './simulate.ts'

type Needs = Pick<JobContext, 'purchases' | 'chain' | 'relayer'>

/** A payer can make each transaction revert at the last moment, at the operator's cost. */
const MAX_SENDS = 3

/**
 * Records `intent` in place of `previous`, and only then sends its transaction. The record holds a lease, so
 * that nobody else sends meanwhile. Gives nothing if a rival changed the purchase first.
 */
export async function recordAndSend(
  context: Needs,
  previous: Purchase | undefined,
  intent: Pending,
  transaction: Sponsored,
): Promise<Pending | undefined> {
  const relayer = await context.relayer()
  const relay = {
    quietUntil: Date.now() + relayer.options.patienceMilliseconds,
    sends: intent.relay?.sends ?? 0,
  }
  const leased = await context.purchases.replace(previous, { ...intent, relay })
  if (!leased) {
    await relayer.release(transaction)
    return undefined
  }
  try {
    const slot = { relayer: relayer.address, nonce: await relayer.send(transaction) }
    return (
      (await context.purchases.replace(leased, {
        ...leased,
        relay: { ...relay, sends: relay.sends + 1, slot },
      })) ?? leased
    )
  } catch {
    // The intent stands, so the purchase is pending. When the lease ends, whoever comes by sends.
    return leased
  }
}

/** Sees to it that a sponsored purchase has a transaction on its way. A refusal says why it has none. */
export async function keepRelaying(
  context: Needs,
  purchase: Pending,
  head: Block,
): Promise<Pending | undefined> {
  const { relay } = purchase
  if (!relay || Date.now() < relay.quietUntil) return purchase
  const [chain, relayer] = await Promise.all([context.chain(), context.relayer()])
  if (relay.slot && (await relayer.isWaiting(relay.slot))) {
    await relayer.tend()
    return purchase
  }
  const sale = await simulate(chain, relayer.address, purchase.authorization, head)
  if (!sale) return purchase
  if (relay.sends >= MAX_SENDS) {
    throw new PosternError(
      'NotSponsored',
      `The service sent this payment ${MAX_SENDS} times in vain. Use selfPay to send it yourself.`,
    )
  }
  return recordAndSend(context, purchase, purchase, await relayer.sponsor(sale, head))
}
