// Follows docs/protocol.md with stock ucanto, viem and Semaphore. Of ours it uses only the running service.
import { createHash, randomBytes, randomUUID } from 'node:crypto'
import { createRequire } from 'node:module'
import { Group } from '@semaphore-protocol/group'
import { Identity } from '@semaphore-protocol/identity'
import { generateProof } from '@semaphore-protocol/proof'
import { connect, invoke } from '@ucanto/client'
import { ed25519, Verifier } from '@ucanto/principal'
import { CAR, HTTP } from '@ucanto/transport'
import { encodeAbiParameters, keccak256, parseAbiParameters, toHex } from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startStack } from '../support/stack.js'

let stack
beforeAll(async () => {
  stack = await startStack({ settings: { POSTERN_DID: 'did:web:postern.example' } })
})
afterAll(() => stack.stop())

const get = async (path) => (await fetch(stack.url + path)).json()
const sha256 = (bytes) => `0x${createHash('sha256').update(bytes).digest('hex')}`
const hashOf = (types, values) => keccak256(encodeAbiParameters(parseAbiParameters(types), values))
const provingKey = (kind) =>
  createRequire(import.meta.url).resolve(`@zk-kit/semaphore-artifacts/semaphore-20.${kind}`)

test('a client of stock parts publishes, pays, claims and fetches, and buys and spends a pass', async () => {
  const info = await get('/.well-known/postern.json')
  const service = Verifier.parse(info.key).withDID(info.did)
  const connection = connect({
    id: service,
    codec: CAR.outbound,
    channel: HTTP.open({ url: new URL(stack.url) }),
  })
  async function call(issuer, can, nb) {
    const capability = { can, with: issuer.did(), nb }
    const receipt = await invoke({ issuer, audience: service, capability, nonce: randomUUID() }).execute(
      connection,
    )
    expect(await receipt.verifySignature(service)).toEqual({ ok: {} })
    expect(receipt.out.error).toBeUndefined()
    return receipt.out.ok
  }

  const publisher = await ed25519.generate()
  const payTo = privateKeyToAccount(generatePrivateKey()).address
  const [schema, name, field, content] = ['notes.v1', 'first', 'body', randomBytes(5000)]
  const definition = { title: { '@type': 'string' }, body: { '@type': 'handle' } }
  const { schemaId } = await call(publisher, 'schema/register', { name: schema, definition })
  expect(schemaId).toBe(keccak256(toHex(schema)))
  await call(publisher, 'account/configure', { payTo })

  const described = { name, field, size: content.length, sha256: sha256(content), contentType: 'text/plain' }
  const [{ upload, urls }] = (await call(publisher, 'publish/blob/begin', { schema, blobs: [described] }))
    .blobs
  const etags = [(await fetch(urls[0], { method: 'PUT', body: content })).headers.get('etag')]
  const { uris } = await call(publisher, 'publish/blob/finish', {
    schema,
    blobs: [{ name, field, upload, etags }],
  })
  const records = [{ name, fields: { title: 'First', body: { '@type': 'handle', uri: uris[0] } } }]
  const { resources } = await call(publisher, 'publish/upload', { schema, records, price: '250000' })
  const resource = hashOf('string, bytes32, string', [publisher.did(), schemaId, name])
  expect(resources).toEqual([resource])

  const wallet = privateKeyToAccount(generatePrivateKey())
  await stack.fund(wallet.address, 1_000_000n)

  /** Pays for a record or a pass, and gives the identity that paid. */
  async function pay(resource, { payTo, price }, more = () => ({})) {
    const [identity, salt] = [new Identity(), toHex(randomBytes(32))]
    const bound = ['postern/purchase/1', info.did, resource, identity.commitment, salt]
    const message = {
      from: wallet.address,
      to: payTo,
      value: price,
      validAfter: '0',
      validBefore: String(Math.floor(Date.now() / 1000) + 600),
      nonce: hashOf('string, string, bytes32, uint256, bytes32', bound),
    }
    const types =
      'address from, address to, uint256 value, uint256 validAfter, uint256 validBefore, bytes32 nonce'
    const signature = await wallet.signTypedData({
      domain: {
        name: info.token.name,
        version: info.token.version,
        chainId: info.chainId,
        verifyingContract: info.token.address,
      },
      types: { TransferWithAuthorization: parseAbiParameters(types) },
      primaryType: 'TransferWithAuthorization',
      message,
    })
    const offer = {
      resource,
      commitment: String(identity.commitment),
      salt,
      authorization: { ...message, signature },
      ...more(identity),
    }
    let purchase
    do purchase = await call(await ed25519.generate(), 'consume/register', offer)
    while (purchase.status === 'pending')
    expect(purchase).toMatchObject({ status: 'paid', index: 0 })
    return identity
  }

  async function prove(resource, identity, key, scope) {
    const { size, root } = await get(`/resources/${resource}/group`)
    const group = new Group((await get(`/resources/${resource}/group/0`)).members)
    expect(String(group.root)).toBe(root)
    const keys = { wasm: provingKey('wasm'), zkey: provingKey('zkey') }
    return {
      size,
      proof: await generateProof(identity, group, BigInt(keccak256(toHex(key.did()))), scope, 20, keys),
    }
  }

  const identity = await pay(resource, await get(`/resources/${resource}`))
  expect(await stack.balanceOf(payTo)).toBe(250_000n)
  const holder = await ed25519.generate()
  const { size, proof } = await prove(resource, identity, holder, BigInt(resource))
  expect(await call(holder, 'consume/claim', { resource, size, proof })).toEqual({
    nullifier: proof.nullifier,
  })

  const link = await call(holder, 'content/fetch', { resource, field })
  const fetched = Buffer.from(await (await fetch(link.url)).arrayBuffer())
  expect(fetched.equals(content)).toBe(true)
  expect(link).toMatchObject({ sha256: sha256(content), size: content.length, contentType: 'text/plain' })

  const pass = hashOf('string, string, string', ['postern/pass/1', publisher.did(), 'season'])
  expect(
    await call(publisher, 'pass/offer', { name: 'season', schema, price: '500000', tickets: 10 }),
  ).toEqual({ pass })
  const member = await pay(pass, await get(`/passes/${pass}`), (identity) => {
    const { R8, S } = identity.signMessage(identity.commitment)
    return {
      possession: {
        publicKey: identity.publicKey.map(String),
        signature: { R8: R8.map(String), S: String(S) },
      },
    }
  })
  const [ticketKey, reader] = [await ed25519.generate(), await ed25519.generate()]
  const scope = BigInt(hashOf('string, bytes32, uint256', ['postern/ticket/1', pass, 7n]))
  const ticket = { pass, ticket: '7', ...(await prove(pass, member, ticketKey, scope)) }
  const { nullifier } = await call(ticketKey, 'pass/redeem', { ...ticket, resource, holder: reader.did() })
  expect(await call(reader, 'content/fetch', { resource, field })).toMatchObject({ sha256: sha256(content) })

  const hash = (text) => hashOf('string, uint256, string', ['postern/spent/1', BigInt(nullifier), text])
  const [listed] = (await get(`/passes/${pass}/spent`)).spent
  expect([listed.id, listed.holder]).toEqual([hash('id').slice(0, 34), hash(reader.did()).slice(0, 18)])
  expect(BigInt(listed.resource) ^ BigInt(hash('resource'))).toBe(BigInt(resource))
})
