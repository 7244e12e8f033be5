import type { Authorization } from '@postern/capabilities/abilities/consume'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { purchaseNonce } from '@postern/capabilities/ids'
import type { Hex } from '@postern/capabilities/scalars'
import { transferTypedData } from '@postern/capabilities/token'
import { throwaway } from '../keys.ts'
import { throwIfCancelled } from '../transport/http.ts'
import { invoke } from '../transport/invoke.ts'
import type { WalletSigner } from '../wallet.ts'
import { askService, type Report, recall, remember, rememberReport } from './buyer.ts'
import { latestReport, settled, throughOutages, type Waiting } from './settle.ts'

export interface Payment {
  signer: WalletSigner
  payTo: Hex
  /** Sends the transaction, if the service is not to. */
  send?(authorization: Authorization): Promise<Hex>
}

/** Long enough for a wrong clock and a slow chain; short enough that a stuck purchase soon ends. */
const VALID_SECONDS = 20 * 60

/** Each salt is one more authorization in the service's hands, so a call signs only a few. */
const SALTS_PER_CALL = 4

async function authorize(buyer: Waiting, { signer, payTo }: Payment, salt: Hex): Promise<Authorization> {
  const { did: service, chainId, token } = buyer.session.info
  const { resource, price } = buyer.entry
  const terms = {
    from: signer.address,
    to: payTo,
    value: price,
    validAfter: '0',
    validBefore: String(Math.floor(Date.now() / 1000) + VALID_SECONDS),
    nonce: purchaseNonce({ service, resource, commitment: BigInt(await buyer.commitment()), salt }),
  }
  throwIfCancelled(buyer.session)
  return { ...terms, signature: await signer.signTypedData(transferTypedData(chainId, token, terms)) }
}

/** Signs with one salt, and follows that authorization to its end. */
async function payWith(buyer: Waiting, payment: Payment, attempt: number): Promise<Report> {
  const { session, entry, keys } = buyer
  const salt = keys.salt(attempt)
  const authorization = await authorize(buyer, payment, salt)
  const selfPay = payment.send && true
  const nb = { resource: entry.resource, commitment: await buyer.commitment(), salt, authorization, selfPay }
  await remember(buyer, { state: 'pending', price: entry.price, attempt, selfPay, transaction: undefined })

  let report: Report
  try {
    report = await throughOutages(buyer, async () =>
      invoke(session, { issuer: await throwaway() }, 'consume/register', nb),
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

/** Pays for the record, and gives the report that says so. The salt moves on only when its nonce is spent. */
export async function pay(buyer: Waiting, payment: Payment): Promise<Report> {
  const first = (await recall(buyer)).attempt ?? 0
  for (let attempt = first; ; attempt++) {
    try {
      const report = await payWith(buyer, payment, attempt)
      if (report.status === 'paid') return report
      await rememberReport(buyer, report)
      throw new PosternError(
        'TransferRefused',
        'The authorization expired or was cancelled before it was paid. Nothing was bought; buy again.',
      )
    } catch (error) {
      if (!isPosternError(error, 'AuthorizationSpent')) throw error
      await remember(buyer, { attempt: attempt + 1 })
      if (attempt + 1 - first >= SALTS_PER_CALL) throw error
    }
  }
}
