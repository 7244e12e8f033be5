import { PosternError } from '@postern/capabilities/errors'
import { unitsOf } from '../amount.ts'
import type { Download } from '../content/download.ts'
import type { TicketOptions } from '../passes/redeem.ts'
import { loadProver } from '../prover.ts'
import { during, type Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { proveAhead } from './ahead.ts'
import { type Buyer, buyerOf } from './buyer.ts'
import type { Claim } from './claim.ts'
import { anonymityOf, type ClaimOptions } from './claim-options.ts'
import { entryOf, type RecordRef, type Selection, targetOf, targetsOf } from './entry.ts'
import type { FetchOptions } from './fetch.ts'
import { type Opened, type Opening, open } from './open.ts'
import { type Checkout, checkoutOf, type PurchaseOptions, type PurchaseResult } from './purchase.ts'

export interface BuyOptions
  extends PurchaseOptions,
    ClaimOptions,
    Selection,
    Pick<TicketOptions, 'ticket' | 'beforeTicket'> {}

export interface Bought extends Download {
  purchase: PurchaseResult
  /** Absent if no claim was needed. */
  claim?: Claim
}

/** Opens content by whatever right the caller has. It never pays, and claims only to keep a wallet hidden. */
export async function fetchContent(
  base: Session,
  ref: RecordRef,
  options: FetchOptions = {},
): Promise<Download> {
  const session = during(base, options)
  const entry = await entryOf(session, ref)
  const targets = [await targetOf(session, entry, options)]
  const { download } = await open({
    goal: 'fetch',
    session,
    entry,
    targets,
    options: { wallet: options.wallet },
  })
  return download as Download
}

/** Sees to it that the record would open for the buyer, and pays only if that is what it takes. */
export async function purchase(
  base: Session,
  ref: RecordRef,
  given: PurchaseOptions,
): Promise<PurchaseResult> {
  const options = { ...given }
  const session = during(base, options)
  const entry = await entryOf(session, ref)
  const targets = await targetsOf(session, entry, { field: options.field })
  return (await openOrPay({ goal: 'purchase', session, entry, targets }, options)).purchase
}

/** Purchase, claim and fetch, each only if it is needed. */
export async function buy(base: Session, ref: RecordRef, given: BuyOptions): Promise<Bought> {
  const options = { ...given }
  const session = during(base, options)
  const entry = await entryOf(session, ref)
  const targets = [await targetOf(session, entry, options)]
  // Nobody should pay, and only then learn that they cannot verify.
  if (options.verify) await (await import('../registry/contract.ts')).onRegistry(session, async () => {})
  const { download, ...steps } = await openOrPay({ goal: 'buy', session, entry, targets }, options)
  return { ...(download as Download), ...steps }
}

async function openOrPay(opening: Omit<Opening, 'options'>, options: BuyOptions): Promise<Opened> {
  const { session, entry } = opening
  const byTicketsAlone = opening.goal === 'buy' && !session.keyring && (await wasGivenTickets(session))
  const buyer = byTicketsAlone ? undefined : await buyerOf(session, entry)
  const checkout = buyer && (opening.goal === 'buy' ? checkoutBeforeClaim : checkoutOf)(buyer, options)
  return session.withLock(entry.resource, () => {
    options.onProgress?.({ phase: 'checking' })
    return open({ ...opening, options, checkout })
  })
}

/** A checkout that gets the claim's proof going first, so that it is made while the payment is signed and mined. */
function checkoutBeforeClaim(buyer: Buyer, options: BuyOptions): Checkout {
  const { confirm } = options
  const checkout = checkoutOf(buyer, {
    ...options,
    async confirm(quote) {
      if (!confirm) return true
      if ((await confirm(quote)) !== true) return false
      // The answer may have been long in coming.
      requireTimeToAnchor(buyer, options)
      return true
    },
  })
  return {
    ...checkout,
    awaitPayment() {
      void loadProver(buyer.session.provingKeys)
      return checkout.awaitPayment()
    },
    async pay() {
      requireTimeToAnchor(buyer, options)
      await requireCrowdInTime(buyer, options)
      if (BigInt(buyer.entry.price) <= unitsOf(options.maxPrice, 'maxPrice'))
        proveAhead(buyer, options).catch(() => {})
      return checkout.pay()
    },
  }
}

/** A deployed service anchors once a minute, and the anchor has then to be confirmed. */
const ANCHOR_SECONDS = 120

/** Where access ends at a time, a claim that has to wait for its anchor may come too late to open anything. */
function requireTimeToAnchor({ entry }: Buyer, { verify }: ClaimOptions): void {
  if (verify && entry.payBefore !== undefined && entry.payBefore < Date.now() / 1000 + ANCHOR_SECONDS) {
    throw new PosternError(
      'NotForSale',
      'Access to the record ends before the Registry could show the purchase, so nothing was paid. Buy it without verifying.',
    )
  }
}

/** So may one that has to wait for more buyers. A group only grows, so one look is enough. */
async function requireCrowdInTime({ session, entry }: Buyer, options: ClaimOptions): Promise<void> {
  const minAnonymity = anonymityOf(options)
  if (entry.payBefore === undefined || minAnonymity <= 1) return
  const { size: groupSize } = await read(session, 'group', { id: entry.resource })
  if (groupSize + 1 >= minAnonymity) return
  throw new PosternError(
    'GroupTooSmall',
    `The record has ${groupSize} of the ${minAnonymity} buyers that the claim is to hide among, and access to it may end before more have come. Nothing was paid; try again later.`,
    { groupSize, minAnonymity },
  )
}

const wasGivenTickets = async ({ passes: { unread, facts } }: Session) =>
  unread.length > 0 || (await facts.index())('gift').length > 0
