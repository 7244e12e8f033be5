import { conditionsIn, takesPayment } from '@postern/capabilities/access'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { parse } from '@postern/capabilities/parse'
import type { Entry } from '@postern/capabilities/reads'
import type { DID, Hex } from '@postern/capabilities/scalars'
import * as z from 'zod'
import { type Amount, unitsOf } from '../amount.ts'
import { isOwned, type Purchase } from '../journal.ts'
import { during, keyringIn, type Session } from '../session.ts'
import { type Wallet, walletOf, walletSigner } from '../wallet.ts'
import {
  askService,
  type Buyer,
  buyerOf,
  FEW_PAGES,
  type Report,
  rediscover,
  rememberReport,
} from './buyer.ts'
import { entryOf, isPublic, type RecordRef, type Target, targetsOf } from './entry.ts'
import { type FetchOptions, open } from './fetch.ts'
import { type Payment, pay } from './pay.ts'
import type { Watched } from './progress.ts'
import { latestReport, settled, type Waiting } from './settle.ts'
import { firstOpen, isListed, namedWays, strangerWays, type Way } from './ways.ts'

/** What is about to be paid. */
export interface Quote {
  resource: Hex
  owner: DID
  schema: string
  name: string
  price: string
  payTo: Hex
  payer: Hex
  selfPay: boolean
}

export interface PurchaseOptions extends Watched, Omit<FetchOptions, 'version'> {
  /** The most that may be paid. */
  maxPrice: Amount
  /** By default the wallet given to `connect`, or else the seed's. */
  payer?: Wallet
  /** The payer sends the transaction and pays its gas. */
  selfPay?: boolean
  /** How many milliseconds to wait for the payment before throwing `PurchasePending`. Ten minutes by default. */
  wait?: number
  /** Called before anything is signed, and only if money would move. Only `true` lets the payment go on. */
  confirm?(quote: Quote): boolean | Promise<boolean>
}

export interface PurchaseResult {
  resource: Hex
  /** `owned`: bought before. `open`: it opens for the caller as it is. Neither costs anything. */
  outcome: 'paid' | 'owned' | 'open'
  /** What was paid: `'0'` unless the outcome is `paid`. */
  price: string
  transaction?: Hex
  /** The buyer's place in the record's group. */
  index?: number
}

/** Tries a way to one of the wanted fields, and throws its denial if it is closed. */
type Probe = (target: Target, way: Way) => Promise<unknown>

const DEFAULT_WAIT = 10 * 60 * 1000
const Wait = z.union([z.number().nonnegative(), z.literal(Number.POSITIVE_INFINITY)], 'must be milliseconds')

export async function purchase(
  base: Session,
  ref: RecordRef,
  options: PurchaseOptions,
): Promise<PurchaseResult> {
  const session = during(base, options ?? {})
  const buyer = await buyerOf(session, await entryOf(session, ref))
  const targets = await targetsOf(session, buyer.entry, { field: options?.field })
  return purchaseAs(buyer, targets, options, async (target, way) => {
    const authorityIsEnough = way.with && way.with !== way.issuer.did() && !isListed(target.entry, way.with)
    if (!authorityIsEnough) return open(session, target, way)
    // A fetch would take one of a delegation's uses. A refusal takes none, and this one comes only with authority.
    return open(session, { ...target, version: Number.MAX_SAFE_INTEGER }, way).catch((error) =>
      isPosternError(error, 'VersionNotFound') ? true : Promise.reject(error),
    )
  })
}

/** Sees to it that `targets` open for the buyer, and pays only if that is what it takes. */
export async function purchaseAs(
  buyer: Buyer,
  targets: Target[],
  options: PurchaseOptions,
  probe: Probe,
): Promise<PurchaseResult> {
  const maxPrice = unitsOf(options?.maxPrice, 'maxPrice')
  const wait = parse(Wait, options.wait ?? DEFAULT_WAIT, 'wait')
  const { session, entry } = buyer
  const { resource } = entry
  const waiting = (): Waiting => ({ ...buyer, deadline: Date.now() + wait, onProgress: options.onProgress })

  /** Waits for a purchase that is under way, unless its transaction is the buyer's to send and was not sent. */
  async function follow(known: Purchase, report: Report): Promise<Purchase> {
    const unsent = (known.selfPay || options.selfPay) && !known.transaction && entry.forSale
    const last = unsent ? report : await settled(waiting(), report)
    return last.status === known.state ? known : rememberReport(buyer, last)
  }

  async function run(): Promise<PurchaseResult> {
    options.onProgress?.({ phase: 'checking' })
    const known = await rediscover(buyer, FEW_PAGES)
    if (isOwned(known)) return resultOf(known, undefined)
    if (known.state === 'pending') {
      const resumed = await follow(known, await latestReport(waiting()))
      if (isOwned(resumed)) return resultOf(resumed, known.price)
    }
    const { opens, denial } = await tryWithoutPaying(buyer, targets, options.wallet, probe)
    if (opens) return { resource, outcome: 'open', price: '0' }
    if (known.state === 'unpaid') {
      const elsewhere = await follow(known, await askService(buyer))
      if (isOwned(elsewhere)) return resultOf(elsewhere, undefined)
    }
    const payment = await agree(buyer, maxPrice, options, denial)
    options.onProgress?.({ phase: 'paying' })
    return resultOf(await rememberReport(buyer, await pay(waiting(), payment)), entry.price)
  }

  return session.withLock(resource, run)
}

const resultOf = ({ resource, transaction, index }: Purchase, paid: string | undefined): PurchaseResult => ({
  resource,
  outcome: paid ? 'paid' : 'owned',
  price: paid ?? '0',
  transaction,
  index,
})

/** Whether payment is all that the record asks for, so that there is no need to ask the service. */
const onlyTakesPayment = ({ access, price }: Entry): boolean =>
  price !== '0' && conditionsIn(access).every(({ type }) => type === 'paid')

/** Whether all of `targets` open as things are. If not, `denial` says whether paying would change that. */
async function tryWithoutPaying(
  { session, entry }: Buyer,
  targets: Target[],
  wallet: Wallet | undefined,
  probe: Probe,
): Promise<{ opens: boolean; denial?: PosternError }> {
  // A stranger goes last: the holder will be one too, so that denial is the one that tells about paying.
  const strangers = onlyTakesPayment(entry) ? [] : await strangerWays(session, entry, wallet)
  const ways = [...namedWays(session, entry, wallet), ...strangers]
  for (const target of targets.filter((target) => !isPublic(target))) {
    const { opened, denial } = await firstOpen(ways, (way) => probe(target, way))
    if (!opened) return { opens: false, denial: strangers.length > 0 ? denial : undefined }
  }
  return { opens: true }
}

/** Holds the sale against the buyer's terms, and has it confirmed. */
async function agree(
  buyer: Buyer,
  maxPrice: bigint,
  options: PurchaseOptions,
  denial?: PosternError,
): Promise<Payment> {
  const { session } = buyer
  const { resource, owner, schema, name, price, payTo, access, forSale, removed } = buyer.entry
  const unsellable = removed || (!payTo && takesPayment(access, BigInt(price)))
  if (denial && !denial.details.paymentWouldOpen && !unsellable) throw denial
  if (removed || !forSale || !payTo) {
    const cause = removed ? 'was removed' : payTo ? 'is not for sale' : 'has no payout address yet'
    throw new PosternError('NotForSale', `The record ${cause}, so nothing was paid. Ask its publisher.`)
  }
  if (BigInt(price) > maxPrice) {
    throw new PosternError(
      'PriceTooHigh',
      `The price is ${formatAmount(price)}, above the maximum of ${formatAmount(maxPrice)}. Nothing was paid; raise the maximum to buy it.`,
      { price, maxPrice: String(maxPrice) },
    )
  }
  const payer = options.payer ?? session.wallet ?? (await walletOf(keyringIn(session).seed))
  const signer = await walletSigner(payer)
  const send = options.selfPay ? await (await import('./self-pay.ts')).senderOf(session, payer) : undefined
  const quote = { resource, owner, schema, name, price, payTo, payer: signer.address, selfPay: Boolean(send) }
  if (options.confirm && (await options.confirm(quote)) !== true) {
    throw new PosternError('Cancelled', 'The purchase was not confirmed, so nothing was paid.')
  }
  return { signer, payTo, send }
}
