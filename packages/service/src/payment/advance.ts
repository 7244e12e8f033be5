import type { Block } from '../adapters/chain/chain.ts'
import { isUsed } from '../adapters/chain/token.ts'
import { findUse, traceUse, type Use } from '../adapters/chain/uses.ts'
import {
  type Closed,
  common,
  isX402,
  nonceId,
  type Payment,
  type Pending,
  type Purchase,
  type Settled,
} from '../adapters/dynamodb/purchases.ts'
import { outage } from '../base/failure.ts'
import type { JobContext } from '../context.ts'
import { keepRelaying } from './relay.ts'

export type PaymentContext = Pick<
  JobContext,
  'purchases' | 'groups' | 'accounts' | 'anchors' | 'counters' | 'chain' | 'relayer' | 'log'
>

/** A purchase as far as it could be taken, and what stopped it there, if anything but time. */
export interface Progress {
  purchase: Purchase
  obstacle?: unknown
}

const SPENT_KEPT = 20

/**
 * Takes a purchase through every step that is possible now. Each step is one conditional write, so anyone may
 * run this at any time, beside anyone else. With a `deadline` (Unix milliseconds) it waits for blocks until then.
 */
export async function advance(context: PaymentContext, start: Purchase, deadline = 0): Promise<Progress> {
  let purchase = start
  try {
    const chain = await context.chain()
    let head: Block | undefined
    while (purchase.state === 'pending' || purchase.state === 'settled') {
      let next: Purchase | undefined
      if (purchase.state === 'settled') next = await join(context, purchase)
      else {
        head ??= await chain.head()
        next = await observe(context, purchase, head)
        if (next?.state === 'pending') {
          purchase = next
          head = Date.now() < deadline ? await chain.blockAfter(head, deadline) : undefined
          if (!head) break
        }
      }
      purchase =
        next ??
        (await context.purchases.find(purchase.resource, purchase.commitment)) ??
        (await Promise.reject(outage('database')))
    }
    return { purchase }
  } catch (obstacle) {
    return { purchase, obstacle }
  }
}

/** The chain alone decides. A purchase closes only on proof that it cannot be paid, never for lack of news. */
async function observe(
  context: PaymentContext,
  purchase: Pending,
  head: Block,
): Promise<Purchase | undefined> {
  const chain = await context.chain()
  const { authorization, unusedAt, validBefore } = purchase
  const confirmed = chain.confirmedAt(head)
  const used = confirmed > unusedAt && (await isUsed(chain, authorization, confirmed))
  if (used) {
    const use =
      (await findUse(chain, authorization, { first: unusedAt + 1, last: confirmed })) ??
      (await traceUse(chain, authorization, confirmed))
    if (!use) throw outage('chain')
    const next = await context.purchases.replace(purchase, concluded(purchase, use))
    if (next?.state === 'settled' && purchase.counted) await context.counters.subtract(purchase.counted, 1)
    return next
  }
  if (head.time < validBefore) return keepRelaying(context, purchase, head)
  if (used === undefined) throw outage('chain')
  const expired = (await chain.block(confirmed)).time >= validBefore
  return expired ? context.purchases.replace(purchase, { ...common(purchase), state: 'closed' }) : purchase
}

/** Terms end with their authorization. Otherwise renewing an intent would keep an old price open for ever. */
const isOnTerms = ({ terms }: Pending, payment: Payment) =>
  terms.some(
    ({ to, value, validBefore }) =>
      to === payment.to && value === payment.value && payment.time < validBefore,
  )

/** What a purchase becomes once its nonce is used: paid if the transfer was on recorded terms. */
function concluded(purchase: Pending, { payment }: Use): Settled | Closed {
  if (payment && isOnTerms(purchase, payment)) return { ...common(purchase), state: 'settled', payment }
  const id = nonceId(purchase.authorization)
  const spent = [...purchase.spent.filter((other) => other.id !== id), { id, payment }].slice(-SPENT_KEPT)
  return { ...common(purchase), state: 'closed', spent }
}

async function join(
  { groups, accounts, anchors, purchases }: PaymentContext,
  purchase: Settled,
): Promise<Purchase | undefined> {
  const { resource, commitment, groupSize, record, payment } = purchase
  const { value: amount, to: payTo, transaction, time, logIndex } = payment
  // A buyer who fetches under their wallet's name hides nobody, and must not be counted as if they did.
  const index = isX402(purchase) ? undefined : await groups.join(resource, commitment, groupSize)
  if (index !== undefined) await anchors.mark({ kind: 'group', resource })
  await accounts.addSale(
    record.owner,
    {
      resource,
      schema: record.schema,
      name: record.name,
      pass: record.pass,
      x402: isX402(purchase) || undefined,
      amount,
      payTo,
      transaction,
      time,
    },
    logIndex,
  )
  return purchases.replace(purchase, { ...common(purchase), state: 'joined', payment, index })
}
