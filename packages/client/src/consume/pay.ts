import type { Authorization, Possession } from '@postern/capabilities/abilities/consume'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { purchaseNonce } from '@postern/capabilities/ids'
import type { Hex } from '@postern/capabilities/scalars'
import { transferTypedData } from '@postern/capabilities/token'
import { identityOf } from '../identity.ts'
import { throwaway } from '../keys.ts'
import { throwIfCancelled } from '../transport/http.ts'
import { invoke } from '../transport/invoke.ts'
import type { WalletSigner } from '../wallet.ts'
import { askService, type Report, recall, remember, rememberReport } from './buyer.ts'
import { requireUnpaid } from './last-payment.ts'
import { latestReport, settled, throughOutages, untilDeadline, type Waiting } from './settle.ts'

export interface Payment {
  signer: WalletSigner
  payTo: Hex
  /** Sends the transaction, if the service is not to. */
  send?(authorization: Authorization): Promise<Hex>
}

/** Long enough for a wrong clock and a slow chain; short enough that a stuck purchase soon ends. */
const VALID_SECONDS = 20 * 60

/** Bounds the questions of one call. The next call goes on from there. */
const SALTS_SKIPPED = 16

/** The transfer of the price under one salt's nonce. */
async function transferOf(buyer: Waiting, { signer, payTo }: Payment, salt: Hex, validBefore: number) {
  const { resource, price } = buyer.entry
  const commitment = BigInt(await buyer.commitment())
  return {
    from: signer.address,
    to: payTo,
    value: price,
    validAfter: '0',
    validBefore: String(validBefore),
    nonce: purchaseNonce({ service: buyer.session.info.did, resource, commitment, salt }),
  }
}

async function authorize(buyer: Waiting, payment: Payment, salt: Hex): Promise<Authorization> {
  const { chainId, token } = buyer.session.info
  // The token itself then refuses a payment that comes too late to open the record.
  const { payBefore = Number.POSITIVE_INFINITY } = buyer.entry
  const validBefore = Math.min(Math.floor(Date.now() / 1000) + VALID_SECONDS, payBefore)
  const transfer = await transferOf(buyer, payment, salt, validBefore)
  throwIfCancelled(buyer.session)
  const data = transferTypedData(chainId, token, transfer)
  const signature = await payment.signer.signTypedData(data)
  if (!payment.send) return { ...transfer, signature }
  // The service puts a signature in the form that the token takes, but only for a transaction of its own.
  const [{ signedByKey, unwrapped }, { hashTypedData }] = await Promise.all([
    import('@postern/capabilities/signature'),
    import('viem/utils'),
  ])
  const standard = await signedByKey(transfer.from, hashTypedData(data), signature)
  return { ...transfer, signature: standard ?? unwrapped(signature) }
}

/** Shows that the commitment is one identity's, and not the root of many. A released service refuses the argument. */
async function possessionOf({ session, keys }: Waiting): Promise<Possession | undefined> {
  if (!session.info.possession) return undefined
  const identity = await identityOf(keys.identity)
  const { R8, S } = identity.signMessage(identity.commitment)
  const point = ([x, y]: [bigint, bigint]): [string, string] => [String(x), String(y)]
  return { publicKey: point(identity.publicKey), signature: { R8: point(R8), S: String(S) } }
}

/** Asks whether a salt's nonce is spent, with an offer that is unsigned and expired, so that nobody can cash it. */
async function isSpent(buyer: Waiting, payment: Payment, attempt: number): Promise<boolean> {
  const { session, entry, keys } = buyer
  const salt = keys.salt(attempt)
  const authorization = { ...(await transferOf(buyer, payment, salt, 0)), signature: '0x' as const }
  const nb = { resource: entry.resource, commitment: await buyer.commitment(), salt, authorization }
  const possession = await possessionOf(buyer)
  return invoke(session, { issuer: await throwaway() }, 'consume/register', {
    ...nb,
    possession,
    selfPay: true,
  }).then(
    () => false,
    (error) => isPosternError(error, 'AuthorizationSpent'),
  )
}

/**
 * The salt to sign with: the one that was used before, unless its nonce has been spent since. One wallet pays one
 * nonce once at most, so staying is always safe. With an RPC, only the chain's word moves it on.
 */
async function attemptOf(buyer: Waiting, payment: Payment): Promise<number> {
  const known = await recall(buyer)
  const { state, attempt: first } = known
  const payer = payment.signer.address
  if (known.payer !== payer) await requireUnpaid(buyer, known)
  if (first === undefined || state !== 'unpaid') return first ?? 0
  let attempt = first
  while (attempt < first + SALTS_SKIPPED && (await isSpent(buyer, payment, attempt))) {
    if ((await requireUnpaid(buyer, { payer, attempt })) === 'unused') break
    attempt++
  }
  return attempt
}

/** Another process, or an agent with a given ticket, may open the record while this one waits for a person. */
async function requireUnopened({ session, entry }: Waiting): Promise<void> {
  if (await session.passes.facts.get('opened', entry.resource))
    throw new PosternError(
      'Cancelled',
      'A ticket has opened the record meanwhile, so nothing was paid. Fetch it.',
    )
}

/** Signs with one salt, and follows that authorization to its end. */
async function payWith(buyer: Waiting, payment: Payment, attempt: number): Promise<Report> {
  const { entry, keys } = buyer
  const salt = keys.salt(attempt)
  const authorization = await authorize(buyer, payment, salt)
  const selfPay = payment.send && true
  const nb = {
    resource: entry.resource,
    commitment: await buyer.commitment(),
    salt,
    authorization,
    selfPay,
    possession: await possessionOf(buyer),
  }
  // A wallet may be slow to sign. The signature has not left this process yet.
  await requireUnopened(buyer)
  await remember(buyer, {
    state: 'pending',
    price: entry.price,
    attempt,
    payer: authorization.from,
    selfPay,
    transaction: undefined,
  })

  let report: Report
  try {
    report = await throughOutages(buyer, async () =>
      invoke(untilDeadline(buyer), { issuer: await throwaway() }, 'consume/register', nb),
    )
  } catch (error) {
    if (!isPosternError(error) || error.name === 'Cancelled' || error.name === 'PurchasePending') throw error
    // An earlier copy of the request, or another process, may have got through where this one was refused.
    report = await latestReport(buyer)
    const stuck = payment.send && report.status === 'pending' && error.name !== 'PurchaseInProgress'
    if (report.status !== 'unpaid' && !stuck) return settled(buyer, report)
    // An answer that is not the service's own means that someone else may hold the authorization.
    if (error.name !== 'InvalidResponse') await rememberReport(buyer, report)
    throw error
  }

  // The service has recorded the intent, so from here on the money cannot move unnoticed.
  if (payment.send && report.status === 'pending') {
    try {
      await remember(buyer, { transaction: await payment.send(authorization) })
    } catch (error) {
      // The token refuses a second copy of a transaction that did go out.
      report = await askService(buyer)
      if (report.status !== 'paid') throw error
    }
  }
  return settled(buyer, report)
}

/**
 * Pays for the record, and gives the report that says so. It signs one authorization, whatever the service says:
 * one that calls a nonce spent may have cashed it.
 */
export async function pay(buyer: Waiting, payment: Payment): Promise<Report> {
  await requireUnopened(buyer)
  const attempt = await attemptOf(buyer, payment)
  try {
    const report = await payWith(buyer, payment, attempt)
    if (report.status === 'paid') return report
    await rememberReport(buyer, report)
    throw new PosternError(
      'TransferRefused',
      'The authorization expired or was cancelled before it was paid. Nothing was bought; buy again.',
    )
  } catch (error) {
    if (!isPosternError(error) || ['Cancelled', 'PurchasePending'].includes(error.name)) throw error
    const nonce = await requireUnpaid(buyer, { payer: payment.signer.address, attempt })
    throw error.name === 'AuthorizationSpent' ? spentError(nonce) : error
  }
}

function spentError(onChain: 'unknown' | 'unused' | 'spent'): PosternError {
  const says = "The service says that the payment's nonce was cancelled or spent on another transfer"
  if (onChain === 'unused') {
    return new PosternError(
      'ChainMismatch',
      `${says}, and the chain shows it unused. Nothing was paid so far. Buying again signs the same nonce, which pays once at most.`,
    )
  }
  const check = onChain === 'spent' ? '.' : ', so check first that the wallet was not charged.'
  return new PosternError(
    'AuthorizationSpent',
    `${says}, and bought nothing. Buying again signs a new one${check}`,
  )
}
