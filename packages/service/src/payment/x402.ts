// An x402 client signs a random nonce at every try, and nothing in what it signs names the service or the record.
// So the purchase belongs to the wallet and the record, and an authorization speaks for its wallet only as long as
// nobody else can have seen it.

import { setTimeout as sleep } from 'node:timers/promises'
import type { Authorization } from '@postern/capabilities/abilities/consume'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { isUsed } from '../adapters/chain/token.ts'
import { isX402, type Joined, nonceId, type Purchase, type Settled } from '../adapters/dynamodb/purchases.ts'
import { nowSeconds } from '../base/clock.ts'
import { backOff } from '../base/concurrency.ts'
import { isRefusal, outage } from '../base/failure.ts'
import type { Context } from '../context.ts'
import { countingRefusal, isFlooded, turnedAway } from '../rate/refusals.ts'
import { advance } from './advance.ts'
import { knowsPayers } from './backfill.ts'
import { beginPurchase } from './intent.ts'
import { isSigned, purchaseBy } from './payer.ts'
import { screenWallet } from './screen.ts'
import { notSigned } from './simulate.ts'
import { checkValidity } from './terms.ts'

export interface Presented {
  resource: Hex
  authorization: Authorization
  /** The payment identifier, which never reaches the chain. */
  id?: string | undefined
}

export type Paid = Settled | Joined

const ATTEMPTS = 10
/** Stock clients do not ask twice, so this outlasts the lease of a sender that died, and not the function's time. */
const WAIT_MILLISECONDS = 40_000
/** On a chain that makes no blocks, how often to see whether a rival's lease has ended. */
const LOOK_MILLISECONDS = 1000
/** How many blocks a sign-in waits for a transaction elsewhere to show that its authorization is public. */
const QUARANTINE_BLOCKS = 2

const mayBeCopy = () =>
  new PosternError(
    'AuthorizationSpent',
    'This authorization was shown before or is public, so anyone could have copied it. Sign a new one: a wallet that has paid for the record is not charged again.',
  )

/**
 * Takes an authorization as its wallet's word, and as its payment if the wallet has made none and `mustPay` says so.
 * Gives the wallet's purchase, if it has one.
 */
export async function payOrSignIn(
  context: Context,
  presented: Presented,
  mustPay: () => Promise<boolean>,
): Promise<Paid | undefined> {
  const { resource, authorization } = presented
  const arrived = Date.now()
  const purchase = await countingRefusal(
    context,
    admit(context, presented, mustPay).then(() =>
      context.withLock(`${resource}/${authorization.from}`, () => findOrBegin(context, presented, mustPay)),
    ),
  )
  const paid = purchase && (await untilPaid(context, purchase, arrived))
  if (purchase && !paid)
    throw new PosternError('InvalidValidity', 'The payment expired or was cancelled unpaid. Sign a new one.')

  if (paid?.payment.nonce === authorization.nonce) {
    // It was private when it came, unless it was on its way to the chain from somewhere else.
    if (!isX402(paid) || paid.payment.sender !== (await context.relayer()).address) throw mayBeCopy()
  } else {
    await sleep(
      Math.max(0, arrived + QUARANTINE_BLOCKS * context.options.chain.blockMilliseconds - Date.now()),
    )
    await checkUnsent(context, authorization)
  }
  return paid
}

/** Lets each authorization in once, and again only beside the payment identifier that it first came with. */
async function admit(
  context: Context,
  { resource, authorization, id }: Presented,
  mustPay: () => Promise<boolean>,
): Promise<void> {
  const { limiter } = context
  const wallet = authorization.from
  const chain = await context.chain()
  checkValidity(authorization, (await chain.head()).time)
  if (!(await isSigned(context, authorization)))
    throw isFlooded(context) ? turnedAway(context) : await notSigned(chain, authorization)
  if ([wallet, nonceId(authorization)].some((subject) => limiter.isOver('authorizations', subject)))
    throw limiter.refusal(
      'authorizations',
      'This request paid nothing, and what the wallet has bought stays its own.',
    )
  if (isFlooded(context)) await screenWallet(context, { resource, authorization }, mustPay)
  const hashed = id && (await context.secret())('payment id', wallet, id)
  const showing = await context.payers.showNonce(authorization, hashed && `${resource} ${hashed}`)
  if (showing === 'copy') throw mayBeCopy()
  // Anyone can show a public authorization, and repeat it beside an identifier. So it counts once against its wallet.
  await limiter.count('authorizations', showing === 'first' ? wallet : nonceId(authorization))
  if (hashed && !(await context.payers.usePaymentId(hashed, resource, nowSeconds()))) {
    throw new PosternError(
      'PaymentIdReused',
      'This payment identifier was used for another record, so nothing was paid. Make a new one.',
    )
  }
}

/** The pending block holds what the node has seen sent, besides all that is mined. */
async function checkUnsent(context: Context, authorization: Authorization): Promise<void> {
  const used = await isUsed(await context.chain(), authorization, 'pending')
  if (used !== false) throw used ? mayBeCopy() : outage('chain')
}

async function findOrBegin(
  context: Context,
  { resource, authorization }: Presented,
  mustPay: () => Promise<boolean>,
): Promise<Purchase | undefined> {
  const wallet = authorization.from
  // Asked first, so that a wallet which the job enters meanwhile is not missed.
  const isKnown = await knowsPayers(context, resource)
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const found = await purchaseBy(context, wallet, resource)
    const standing = found && (await advance(context, found)).purchase
    if (standing && standing.state !== 'closed') return standing
    if (standing) continue
    if (!(await mustPay())) return undefined
    if (!isKnown) {
      throw new PosternError(
        'ServiceUnavailable',
        "The service is still listing this record's earlier buyers, so nothing was paid. Try again in a few minutes.",
      )
    }
    const previous = await context.purchases.find(resource, wallet)
    if (previous && previous.state !== 'closed') return previous
    await checkUnsent(context, authorization)
    const begun = await beginPurchase(context, previous, { resource, commitment: wallet, authorization })
    if (begun) return begun
    await backOff(attempt)
  }
  throw outage('database')
}

/** Follows a purchase to its end. Gives nothing if it closes unpaid, and throws while it may yet be paid. */
export async function untilPaid(context: Context, start: Purchase, since: number): Promise<Paid | undefined> {
  const deadline = since + (context.options.waitMilliseconds ?? WAIT_MILLISECONDS)
  for (let purchase = start; ; ) {
    const progress = await advance(context, purchase, Math.min(deadline, Date.now() + LOOK_MILLISECONDS))
    const { obstacle } = progress
    purchase = progress.purchase
    if (purchase.state === 'closed') return undefined
    if (purchase.state !== 'pending') return purchase
    if (Date.now() >= deadline || isRefusal(obstacle)) {
      if (obstacle !== undefined && !isRefusal(obstacle)) throw obstacle
      throw new PosternError(
        'PurchasePending',
        `The wallet's payment is not confirmed yet. ${obstacle ? `${obstacle.message} ` : ''}Ask again: it is never charged twice.`,
      )
    }
    if (obstacle !== undefined) await sleep(LOOK_MILLISECONDS)
  }
}
