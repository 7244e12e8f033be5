import { PosternError } from '@postern/capabilities/errors'
import type { Block } from '../adapters/chain/chain.ts'
import { isUsed } from '../adapters/chain/token.ts'
import type { Pending, Purchase } from '../adapters/dynamodb/purchases.ts'
import type { Transaction } from '../adapters/dynamodb/relay-slots.ts'
import { outcomeOf } from '../base/failure.ts'
import type { JobContext } from '../context.ts'
import { simulate } from './simulate.ts'
import { isTooLate, TOO_LATE } from './terms.ts'

type Needs = Pick<JobContext, 'purchases' | 'chain' | 'relayer' | 'log'>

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
  transaction: Transaction,
): Promise<Pending | undefined> {
  const relayer = await context.relayer()
  const relay = { leasedAt: Date.now(), sends: intent.relay?.sends ?? 0 }
  const leased = await context.purchases.replace(previous, { ...intent, relay })
  if (!leased) {
    await relayer.release(transaction)
    return undefined
  }
  try {
    const slot = { relayer: relayer.address, nonce: await relayer.queue.send(transaction) }
    const sent = { ...leased, relay: { ...relay, sends: relay.sends + 1, slot } }
    return (await context.purchases.replace(leased, sent)) ?? leased
  } catch (error) {
    context.log({ event: 'relay', what: 'send', ...outcomeOf(error) })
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
  if (!purchase.relay) return purchase
  const { leasedAt, sends, slot } = purchase.relay
  const [chain, relayer] = await Promise.all([context.chain(), context.relayer()])
  const waited = Date.now() - leasedAt
  const isLeased = waited < relayer.options.patienceMilliseconds
  if (isLeased && waited < 1000 + chain.options.blockMilliseconds) return purchase

  // Both questions name one block. Of two nodes, one might show the transaction mined and the other not yet paid.
  if (slot?.relayer === relayer.address && slot.nonce >= (await chain.mined(relayer.address, head.number))) {
    await relayer.nudge()
    return purchase
  }
  if (isLeased || (await isUsed(chain, purchase.authorization, head.number))) return purchase

  const transfer = await simulate(chain, relayer.address, purchase.authorization, head)
  if (!transfer) return purchase
  if (isTooLate(purchase.payBefore)) throw new PosternError('NotForSale', `${TOO_LATE}.`)
  if (sends >= MAX_SENDS) {
    throw new PosternError(
      'NotSponsored',
      `The service sent this payment ${MAX_SENDS} times in vain. Use selfPay to send it yourself.`,
    )
  }
  return recordAndSend(context, purchase, purchase, await relayer.sponsor(transfer, head))
}
