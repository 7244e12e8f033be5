import { type ErrorName, isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import type { ParamsOf } from '@postern/capabilities/reads'
import { privateFieldsOf } from '@postern/capabilities/record'
import type { Hex } from '@postern/capabilities/scalars'
import { checkContentAccess } from '../../access/check.ts'
import type { StoredRecord } from '../../adapters/dynamodb/records.ts'
import { outcomeOf, toFailure } from '../../base/failure.ts'
import { contentIn, versionOf } from '../../content/locate.ts'
import type { Context } from '../../context.ts'
import { purchaseBy } from '../../payment/payer.ts'
import { checkTransfer } from '../../payment/terms.ts'
import { type Paid, payOrSignIn, untilPaid } from '../../payment/x402.ts'
import { type HttpRequest, type HttpResponse, refusal, withReceipt } from '../message.ts'
import { type Delivery, deliveryOf } from './deliver.ts'
import { paymentIn, receiptOf } from './headers.ts'
import { type Offer, offerOf, paymentRequired } from './offer.ts'
import { signedInAt } from './sign-in.ts'
import { holderOf, originOf, urlOf, whyNotOffered, whyOff } from './terms.ts'

/** What another signature may mend. Nothing was paid with this one, or the wallet's purchase stands. */
const SIGN_AGAIN: ErrorName[] = [
  'WrongAmount',
  'WrongRecipient',
  'InvalidValidity',
  'InvalidPaymentSignature',
  'InsufficientFunds',
  'TransferRefused',
  'AuthorizationSpent',
  'InvalidSignIn',
]

/** One request's content, and the ways to it. */
interface Sale {
  resource: Hex
  offer: Offer
  /** Why only those who have bought can be served. */
  closed: PosternError | undefined
  delivery: Delivery
  /** The access check, for a wallet that has paid or has not. */
  check(wallet: Hex | undefined, paid: boolean): Promise<void>
}

/** A wallet that the request has shown, its purchase, and what this request paid. */
interface Visitor {
  wallet: Hex
  paid: Paid | undefined
  amount: string
}

const passes = (check: Promise<void>) =>
  check.then(
    () => true,
    (error) => (isPosternError(error, 'AccessDenied') ? false : Promise.reject(error)),
  )

export async function answer(
  context: Context,
  params: ParamsOf<'x402'> & { field?: string },
  request: HttpRequest,
): Promise<HttpResponse> {
  const { resource, version } = params
  const current = await context.records.get(resource)
  const record = await versionOf(context, current, version)
  const [blob, account] = await Promise.all([
    contentIn(context, record, params.field ?? onlyPrivateField(record)),
    context.accounts.get(current.owner),
  ])
  const check: Sale['check'] = (wallet, claimed) => {
    const holder = holderOf(context, wallet)
    return checkContentAccess(context, blob, { current, record, holder, issuer: holder, claimed, wallet })
  }
  const delivery = deliveryOf(context, blob, request)
  if (!whyOff(context, account) && (await passes(check(undefined, false)))) return delivery.send('')

  const reason = await whyNotOffered(context, current, account)
  const closed = reason ? new PosternError('NotForSale', `${reason}.`) : undefined
  const { payTo } = account
  // Those who have paid are served whatever has changed since, and need a 402 to answer.
  if (!payTo || (closed && !(await context.payers.hasX402Buyers(resource)))) throw closed
  const url =
    urlOf(originOf(context, request), resource, params.field) + (version ? `?version=${version}` : '')
  const offer = offerOf(context, current, { url, mimeType: blob.contentType, payTo, forSale: !closed })
  return sell(context, { resource, offer, closed, delivery, check }, request)
}

function onlyPrivateField({ fields }: StoredRecord): string {
  const [field, ...others] = privateFieldsOf(fields)
  if (field === undefined)
    throw new PosternError('FieldNotFound', 'The record has no private content. Read it at /resources/{id}.')
  if (others.length === 0) return field
  const names = [field, ...others]
  throw new PosternError(
    'InvalidArguments',
    `The record has several private fields. Add one to the path: ${names.slice(0, 10).map(quote).join(', ')}.`,
    { fields: names },
  )
}

async function sell(context: Context, sale: Sale, request: HttpRequest): Promise<HttpResponse> {
  let receipt = ''
  try {
    const visitor =
      (await byAuthorization(context, sale, request)) ?? (await bySignIn(context, sale, request))
    if (!visitor) return paymentRequired(context, sale.offer)
    const { wallet, paid, amount } = visitor
    receipt = receiptOf(request, context.options.chain.id, {
      wallet,
      amount,
      transaction: paid?.payment.transaction,
    })
    await sale.check(wallet, paid !== undefined)
    return withReceipt(await sale.delivery.send(receipt), receipt)
  } catch (error) {
    context.log({ event: 'read', what: 'x402', ...outcomeOf(error) })
    if (isPosternError(error, ...SIGN_AGAIN)) return paymentRequired(context, sale.offer, error)
    const refused = refusal(toFailure(error))
    if (refused.status === 503) refused.headers['retry-after'] = '5'
    return withReceipt(refused, receipt)
  }
}

async function byAuthorization(
  context: Context,
  { resource, offer, closed, delivery, check }: Sale,
  request: HttpRequest,
): Promise<Visitor | undefined> {
  // A HEAD carries no content, so it never pays.
  const payment = request.method === 'GET' ? paymentIn(request, context.options.chain.id) : undefined
  if (!payment) return undefined
  const { from: wallet, nonce, value } = payment.authorization
  // A sign-in too: on other terms, it is what the wallet gave to somebody else.
  checkTransfer(payment.authorization, offer.payTo, offer.requirements.amount)
  const paid = await payOrSignIn(context, { resource, ...payment }, async () => {
    if (closed) throw closed
    if (await passes(check(wallet, false))) return false
    await check(wallet, true)
    await delivery.prepare()
    return true
  })
  return { wallet, paid, amount: paid?.payment.nonce === nonce ? value : '0' }
}

/** Gives nothing for a wallet that has still to pay. */
async function bySignIn(
  context: Context,
  { resource, offer, closed, check }: Sale,
  request: HttpRequest,
): Promise<Visitor | undefined> {
  const wallet = await signedInAt(context, request, offer.url)
  if (!wallet) return undefined
  const purchase = await purchaseBy(context, wallet, resource)
  const paid = purchase && (await untilPaid(context, purchase, Date.now()))
  if (!paid && closed) throw closed
  return paid || (await passes(check(wallet, false))) ? { wallet, paid, amount: '0' } : undefined
}
