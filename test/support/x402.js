// The stock x402 client, unmodified, and the pieces of a request for tests that send what it never would.
import { decodePaymentRequiredHeader, encodePaymentSignatureHeader } from '@x402/core/http'
import { ExactEvmScheme } from '@x402/evm/exact/client'
import { decodePaymentResponseHeader, wrapFetchWithPayment, x402Client } from '@x402/fetch'

/** By default the client pays only in tokens that it knows, and the local one is not among them. */
export const clientOf = (wallet) =>
  new x402Client().register('eip155:*', new ExactEvmScheme(wallet)).setSpendControls({ allowedAssets: true })

export const paying = (wallet, send = fetch) => wrapFetchWithPayment(send, clientOf(wallet))

export const urlOf = (service, { resource }, field) =>
  `${service.url}/x402/${resource}${field ? `/${field}` : ''}`

export const requiredIn = ({ headers }) => decodePaymentRequiredHeader(headers.get('payment-required'))
export const receiptIn = ({ headers }) => decodePaymentResponseHeader(headers.get('payment-response'))

/** What the stock client would sign for `url`. `terms` change what it is asked for. */
export async function payloadFor(wallet, url, terms = {}) {
  const required = requiredIn(await fetch(url))
  return clientOf(wallet).createPaymentPayload({
    ...required,
    accepts: [{ ...required.accepts[0], ...terms }],
  })
}

export const present = (url, payload, init = {}) =>
  fetch(url, { ...init, headers: { 'payment-signature': encodePaymentSignatureHeader(payload) } })

/** A payload's authorization, as the token and `consume/register` take it. */
export const authorizationIn = ({ payload }) => ({ ...payload.authorization, signature: payload.signature })

/** What a watcher makes of an authorization that they saw. */
export async function copyOf({ signature, ...authorization }, url) {
  const [accepted] = requiredIn(await fetch(url)).accepts
  return { x402Version: 2, accepted, payload: { authorization, signature } }
}

export const withId = (payload, id) => ({
  ...payload,
  extensions: { 'payment-identifier': { info: { required: false, id } } },
})

/** The content, or the status and the name of the refusal. */
export async function outcomeOf(answer) {
  const response = await answer
  if (response.ok) return response.text()
  const { error } = await response.json()
  return `${response.status} ${error.name ?? error.split(':')[0]}`
}
