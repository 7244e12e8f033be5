import { ExactEvmScheme } from '@x402/evm/exact/client'
import { decodePaymentResponseHeader, wrapFetchWithPayment, x402Client } from '@x402/fetch'
import { connect, walletOf } from 'postern'

const hex = (bytes) =>
  Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('')
const digestOf = async (bytes) => hex(await crypto.subtle.digest('SHA-256', bytes))
const refusal = ({ name, message }) => ({ refused: name, message })

/** Publishes `size` bytes, and a sealed note, as an agent. */
window.publish = async ({ service, key, proof, schema, name, size }) => {
  const agent = await connect({ service, key, proofs: [proof] })
  const audio = Uint8Array.from({ length: size }, (_, i) => i % 251)
  const fields = { audio: new File([audio], 'track.mp3'), notes: new Blob(['sealed in a browser']) }
  const sha256 = await digestOf(audio)
  return agent.publish
    .upload({ schema, records: [{ name, fields }], price: '0.25usdc' })
    .then(({ added }) => ({ added, sha256 }), refusal)
}

window.buy = async ({ service, seed, record }) => {
  const buyer = await connect({ service, seed })
  const bought = await buyer.consume.buy(record, { field: 'audio', maxPrice: '0.25usdc' })
  return {
    outcome: bought.purchase.outcome,
    claimed: bought.claim !== undefined,
    sha256: await digestOf(await bought.bytes()),
    notes: await (await buyer.consume.fetch(record, { field: 'notes' })).text(),
  }
}

/** Fetches as an agent, under a delegation. */
window.read = async ({ service, key, proof, record, field }) => {
  const agent = await connect({ service, key, proofs: [proof] })
  return (await agent.consume.fetch(record, { field })).text()
}

/** Buys with the stock x402 client. */
window.buyByX402 = async ({ seed, url }) => {
  const client = new x402Client()
    .register('eip155:*', new ExactEvmScheme(await walletOf(seed)))
    .setSpendControls({ allowedAssets: true })
  const response = await wrapFetchWithPayment(fetch, client)(url)
  const { amount } = decodePaymentResponseHeader(response.headers.get('payment-response'))
  return { amount, sha256: await digestOf(await response.arrayBuffer()) }
}
