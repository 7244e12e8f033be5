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

test('a client of stock parts publishes, pays, claims and fetches', async () => {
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
  const entry = await get(`/resources/${resource}`)
  const [identity, salt, holder] = [new Identity(), toHex(randomBytes(32)), await ed25519.generate()]
  const bound = ['postern/purchase/1', info.did, resource, identity.commitment, salt]
  const message = {
    from: wallet.address,
    to: entry.payTo,
    value: entry.price,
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
  }
  let purchase
  do purchase = await call(await ed25519.generate(), 'consume/register', offer)
  while (purchase.status === 'pending')
  expect(purchase).toMatchObject({ status: 'paid', index: 0 })
  expect(await stack.balanceOf(payTo)).toBe(250_000n)

  const { size, root } = await get(`/resources/${resource}/group`)
  const group = new Group((await get(`/resources/${resource}/group/0`)).members)
  expect(String(group.root)).toBe(root)
  const holderHash = BigInt(keccak256(toHex(holder.did())))
  const proof = await generateProof(identity, group, holderHash, BigInt(resource), 20, {
    wasm: provingKey('wasm'),
    zkey: provingKey('zkey'),
  })
  expect(await call(holder, 'consume/claim', { resource, size, proof })).toEqual({
    nullifier: proof.nullifier,
  })

  const link = await call(holder, 'content/fetch', { resource, field })
  const fetched = Buffer.from(await (await fetch(link.url)).arrayBuffer())
  expect(fetched.equals(content)).toBe(true)
  expect(link).toMatchObject({ sha256: sha256(content), size: content.length, contentType: 'text/plain' })
})
