// Speaks the protocol without the SDK, so that a test can send what the SDK never would.
import { createHash, randomBytes, randomUUID } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { PosternError } from '@postern/capabilities/errors'
import { holderMessage, purchaseNonce } from '@postern/capabilities/ids'
import { transferTypedData } from '@postern/capabilities/token'
import { pathOf } from '@postern/capabilities/tree'
import { Identity } from '@semaphore-protocol/identity'
import { generateProof } from '@semaphore-protocol/proof'
import { connect, invoke } from '@ucanto/client'
import { ed25519, Verifier } from '@ucanto/principal'
import { CAR, HTTP } from '@ucanto/transport'
import { toHex } from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'

export const newKey = () => ed25519.generate()
export const newWallet = () => privateKeyToAccount(generatePrivateKey())
export const newSalt = () => toHex(randomBytes(32))
export const sha256 = (bytes) => `0x${createHash('sha256').update(bytes).digest('hex')}`
export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds

/** The error that `promise` rejects with. It fails the test if there is none. */
export const refusalOf = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a refusal, but got ${JSON.stringify(value)}`)),
    (error) => error,
  )

const provingKey = (kind) =>
  fileURLToPath(new URL(`../../packages/client/keys/semaphore-20.${kind}`, import.meta.url))
export const provingKeys = { wasm: provingKey('wasm'), zkey: provingKey('zkey') }
const thrown = ({ name, message, ...details }) => Promise.reject(new PosternError(name, message, details))

/** One title and one private field. */
export const NOTES = { title: { '@type': 'string' }, body: { '@type': 'handle' } }

/** Connects to the service at `url`. A refusal, in a receipt or from a read, is thrown as a PosternError. */
export async function openWire(url) {
  async function get(path) {
    const answer = await (await fetch(url + path)).json()
    return answer.error ? thrown(answer.error) : answer
  }
  const info = await get('/.well-known/postern.json')
  const service = Verifier.parse(info.key).withDID(info.did)
  const connection = connect({ id: service, codec: CAR.outbound, channel: HTTP.open({ url: new URL(url) }) })

  /** `options` are ucanto's (`proofs`, `expiration`, `audience`, …), and `with` if it is not the issuer. */
  const invocation = (issuer, can, nb, { with: subject = issuer.did(), ...options } = {}) =>
    invoke({
      issuer,
      audience: service,
      capability: { can, with: subject, nb },
      nonce: randomUUID(),
      ...options,
    })

  async function send(invoked) {
    const [{ out }] = await connection.execute(invoked)
    return out.error ? thrown(out.error) : out.ok
  }
  const call = (...args) => send(invocation(...args))

  /** Uploads content of one part, and gives its URI. */
  async function stage(
    issuer,
    { schema, name, field = 'body', content, contentType = 'text/plain' },
    options,
  ) {
    const blob = { name, field, size: Buffer.byteLength(content), sha256: sha256(content), contentType }
    const [{ uri, upload, urls }] = (
      await call(issuer, 'publish/blob/begin', { schema, blobs: [blob] }, options)
    ).blobs
    if (uri) return uri
    const etags = [(await fetch(urls[0], { method: 'PUT', body: content })).headers.get('etag')]
    return (
      await call(issuer, 'publish/blob/finish', { schema, blobs: [{ name, field, upload, etags }] }, options)
    ).uris[0]
  }

  /** A new publisher with a payout address and a schema of their own. */
  async function newPublisher(definition = NOTES) {
    const [key, payTo, schema] = [await newKey(), newWallet().address.toLowerCase(), `notes.${randomUUID()}`]
    await call(key, 'schema/register', { name: schema, definition })
    await call(key, 'account/configure', { payTo })
    return { key, did: key.did(), payTo, schema }
  }

  /** Publishes one record of NOTES. `more` goes into the upload: `access`, `overwrite`. */
  async function publish(
    { key, payTo, schema },
    name,
    { content = `The body of ${name}`, price = '250000', ...more } = {},
  ) {
    const uri = await stage(key, { schema, name, content })
    const records = [{ name, fields: { title: name, body: { '@type': 'handle', uri } } }]
    const [resource] = (await call(key, 'publish/upload', { schema, records, price, ...more })).resources
    return { resource, name, price, payTo, content, uri }
  }

  /** The arguments of consume/register for `buyer`. `changes` alter the authorization before it is signed. */
  async function offer({ wallet, identity, salt }, { resource, price, payTo }, changes = {}) {
    const nonce = purchaseNonce({ service: info.did, resource, commitment: identity.commitment, salt })
    const terms = {
      from: wallet.address,
      to: payTo,
      value: price,
      validAfter: '0',
      validBefore: String(inSeconds(600)),
      nonce,
      ...changes,
    }
    const signature = await wallet.signTypedData(transferTypedData(info.chainId, info.token, terms))
    return { resource, commitment: String(identity.commitment), salt, authorization: { ...terms, signature } }
  }

  const register = async (nb) => call(await newKey(), 'consume/register', nb)

  /** The arguments of consume/claim, with a real proof against the whole group. */
  async function prove({ identity, holder }, { resource }) {
    const { size, pages } = await get(`/resources/${resource}/group`)
    for (let page = pages.length - 1; page >= 0; page--) {
      // Others may have joined since the size was read.
      const members = (await get(`/resources/${resource}/group/${page}`)).members.slice(0, size - page * 1024)
      const position = members.indexOf(String(identity.commitment))
      if (position < 0) continue
      const path = pathOf(page * 1024 + position, members.map(BigInt), pages.map(BigInt))
      await useThreadlessCurve()
      return {
        resource,
        size,
        proof: await generateProof(
          identity,
          path,
          holderMessage(holder.did()),
          BigInt(resource),
          20,
          provingKeys,
        ),
      }
    }
    throw new Error('The commitment is not in the group.')
  }

  /** Pays and claims. The buyer's wallet must hold the price. */
  async function buy(buyer, record) {
    const nb = await offer(buyer, record)
    while ((await register(nb)).status === 'pending');
    return call(buyer.holder, 'consume/claim', await prove(buyer, record))
  }

  /** The text of a record's field. */
  async function read(issuer, { resource }, nb = {}, options = undefined) {
    const { url: link } = await call(issuer, 'content/fetch', { resource, field: 'body', ...nb }, options)
    return (await fetch(link)).text()
  }

  return {
    info,
    service,
    connection,
    get,
    invocation,
    send,
    call,
    stage,
    newPublisher,
    publish,
    offer,
    register,
    prove,
    buy,
    read,
  }
}

/** What one purchase takes: a wallet with `units` of USDC and no ETH, an identity, a salt and a holder key. */
export async function newBuyer(stack, units = 1_000_000n) {
  const wallet = newWallet()
  if (units > 0n) await stack.fund(wallet.address, units)
  return { wallet, identity: new Identity(), salt: newSalt(), holder: await newKey() }
}
