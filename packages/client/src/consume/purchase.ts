import { withoutUndefined } from '@postern/capabilities/capability'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { type DID, Hash, type Hex } from '@postern/capabilities/scalars'
import { type Amount, unitsOf } from '../amount.ts'
import { isOwned, type Purchase } from '../journal.ts'
import { checkPayTo } from '../payout/check.ts'
import { type Wallet, walletSigner } from '../wallet.ts'
import {
  askService,
  mayBeOnItsWay,
  type Purchaser,
  paidLongAgo,
  type Report,
  recall,
  remember,
  rememberReport,
} from './buyer.ts'
import type { FetchOptions } from './fetch.ts'
import { type Payment, pay } from './pay.ts'
import { payerOf } from './payer.ts'
import type { Watched } from './progress.ts'
import { latestReport, settled, type Waiting } from './settle.ts'
import { type Waits, waitOf } from './wait.ts'

/** What is about to be paid. */
export interface Quote {
  resource: Hex
  owner: DID
  schema: string
  name: string
  price: string
  payTo: Hex
  /** Set if the publisher has not signed `payTo`, so that it is only the service's word. */
  payToUnsigned?: true
  payer: Hex
  selfPay: boolean
  /** For a pass: how often this seed has bought it before. */
  earlier?: number
}

export interface PurchaseOptions extends Watched, Waits, Omit<FetchOptions, 'version'> {
  /** The most that may be paid. */
  maxPrice: Amount
  /** By default the wallet given to `connect`, or else the seed's. */
  payer?: Wallet
  /** The payer sends the transaction and pays its gas. */
  selfPay?: boolean
  /** Called before anything is signed, and only if money would move. Only `true` lets the payment go on. */
  confirm?(quote: Quote): boolean | Promise<boolean>
}

export interface PurchaseResult {
  resource: Hex
  /** `owned`: bought before. `open`: it opens for the caller as it is. Neither costs anything. `ticket`: one was spent. */
  outcome: 'paid' | 'owned' | 'open' | 'ticket'
  /** What was paid: `'0'` unless the outcome is `paid`. */
  price: string
  transaction?: Hex
  /** Set if this call paid an address that the publisher has not signed. */
  payToUnsigned?: true
  /** The buyer's place in the record's group. */
  index?: number
  /** If a ticket was spent: of which pass, and how many are left. A subscription has null. */
  pass?: Hex
  ticketsLeft?: number | null
}

/** The steps that have to do with money. Each gives the purchase as it then stands. */
export type Checkout = Record<
  'askStatus' | 'awaitPayment' | 'pay',
  () => Promise<Purchase & Pick<Quote, 'payToUnsigned'> & { wasOwned?: true }>
>

const UNSIGNED = "The publisher has not signed the payout address, so it is only the service's word."

export function checkoutOf(buyer: Purchaser, options: PurchaseOptions): Checkout {
  const maxPrice = unitsOf(options.maxPrice, 'maxPrice')
  const wait = waitOf(options)
  const waiting = (): Waiting => ({ ...buyer, deadline: Date.now() + wait, onProgress: options.onProgress })

  /** Waits for a purchase that is under way, unless its transaction is the buyer's to send and was not sent. */
  async function follow(report: Report): Promise<Purchase> {
    const known = await recall(buyer)
    const unsent = (known.selfPay || options.selfPay) && !known.transaction && buyer.entry.forSale
    const last = unsent ? report : await settled(waiting(), report)
    if (last.status === known.state) return known
    if (report.status === 'unpaid' && known.state === 'pending' && mayBeOnItsWay(known)) return known
    if (report.status === 'pending') await remember(buyer, { origin: 'followed' })
    return rememberReport(buyer, last)
  }

  return {
    askStatus: async () => follow(await askService(buyer)),
    awaitPayment: async () => (await paidLongAgo(buyer)) ?? follow(await latestReport(waiting())),
    async pay() {
      const { payment, unsigned } = await agree(buyer, maxPrice, options)
      // Another process may have opened the record with a ticket while the question stood.
      const known = await recall(buyer)
      if (isOwned(known)) return { ...known, wasOwned: true }
      options.onProgress?.({ phase: 'paying', ...(unsigned.payToUnsigned && { note: UNSIGNED }) })
      try {
        return { ...(await rememberReport(buyer, await pay(waiting(), payment))), ...unsigned }
      } catch (error) {
        if (!isPosternError(error, 'AlreadyPaid')) throw error
        const transaction = Hash.safeParse(error.details.transaction).data
        return remember(buyer, { x402: withoutUndefined({ wallet: payment.signer.address, transaction }) })
      }
    },
  }
}

export function notForSale({ removed, payTo }: Purchaser['entry']): PosternError {
  const cause = removed ? 'was removed' : payTo ? 'is not for sale' : 'has no payout address yet'
  return new PosternError('NotForSale', `The record ${cause}, so nothing was paid. Ask its publisher.`)
}

/** Holds the sale against the buyer's terms, and has it confirmed. */
async function agree(
  { session, entry }: Purchaser,
  maxPrice: bigint,
  options: PurchaseOptions,
): Promise<{ payment: Payment; unsigned: Pick<Quote, 'payToUnsigned'> }> {
  const { resource, owner, schema, name, price, payTo } = entry
  if (!payTo) throw notForSale(entry)
  if (BigInt(price) > maxPrice) {
    throw new PosternError(
      'PriceTooHigh',
      `The price is ${formatAmount(price)}, above the maximum of ${formatAmount(maxPrice)}. Nothing was paid; raise the maximum to buy it.`,
      { price, maxPrice: String(maxPrice) },
    )
  }
  const unsigned = (await checkPayTo(session, owner, payTo)) ? {} : { payToUnsigned: true as const }
  const payer = await payerOf(session, options)
  const signer = await walletSigner(payer)
  const send = options.selfPay ? await (await import('./self-pay.ts')).senderOf(session, payer) : undefined
  const quote = { resource, owner, schema, name, price, payTo, payer: signer.address, selfPay: Boolean(send) }
  if (options.confirm && (await options.confirm({ ...quote, ...unsigned })) !== true) {
    throw new PosternError('Cancelled', 'The purchase was not confirmed, so nothing was paid.')
  }
  return { payment: { signer, payTo, send }, unsigned }
}
