import { purchaseNonce } from '@postern/capabilities/ids'
import { transact } from '@postern/local/chain/rpc'
import { Identity } from '@semaphore-protocol/identity'
import { encodeFunctionData, parseAbi } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startStack } from '../support/stack.js'
import { stateOf } from '../support/stored.js'
import {
  inSeconds,
  NOTES,
  newBuyer,
  newKey,
  newSalt,
  newWallet,
  openWire,
  refusalOf,
} from '../support/wire.js'

let stack
let wire
let publisher
let record
let other

beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  publisher = await wire.newPublisher()
  record = await wire.publish(publisher, 'one')
  other = await wire.publish(publisher, 'two')
})
afterAll(() => stack.stop())

/** Expects `attempt` to be refused as `name`, with nothing changed in the table, the buckets or the chain. */
async function expectRefusal(name, attempt) {
  const before = await stateOf(stack)
  const error = await refusalOf(attempt())
  expect(error.name, error.message).toBe(name)
  expect(JSON.stringify(error)).not.toMatch(/\bat .*:\d+:\d+|"stack"/)
  expect(await stateOf(stack)).toEqual(before)
  return error
}

describe('a purchase', () => {
  let buyer
  beforeAll(async () => {
    buyer = await newBuyer(stack)
  })
  const boundTo = (changes) => ({
    nonce: purchaseNonce({
      service: wire.info.did,
      resource: record.resource,
      commitment: buyer.identity.commitment,
      salt: buyer.salt,
      ...changes,
    }),
  })

  test.each([
    ['pays too little', 'WrongAmount', () => ({ value: '249999' })],
    ['pays too much', 'WrongAmount', () => ({ value: '250001' })],
    ['pays someone else', 'WrongRecipient', () => ({ to: newWallet().address })],
    [
      'was made for another commitment',
      'WrongNonce',
      () => boundTo({ commitment: new Identity().commitment }),
    ],
    ['was made for another resource', 'WrongNonce', () => boundTo({ resource: other.resource })],
    ['was made for another service', 'WrongNonce', () => boundTo({ service: 'did:web:elsewhere.example' })],
    ['was made with another salt', 'WrongNonce', () => boundTo({ salt: newSalt() })],
    ['has expired', 'InvalidValidity', () => ({ validBefore: String(inSeconds(-1)) })],
    ['is not valid yet', 'InvalidValidity', () => ({ validAfter: String(inSeconds(300)) })],
    ['is valid for two hours', 'InvalidValidity', () => ({ validBefore: String(inSeconds(7200)) })],
    ["spends another's wallet", 'InvalidPaymentSignature', () => ({ from: newWallet().address })],
  ])('that %s is refused as %s', async (_, name, changes) => {
    const offer = await wire.offer(buyer, record, changes())
    await expectRefusal(name, () => wire.register(offer))
    await expectRefusal(name, () => wire.register({ ...offer, selfPay: true }))
  })

  test('from an empty wallet is told what is missing, and where', async () => {
    const poor = await newBuyer(stack, 1000n)
    const { details } = await expectRefusal('InsufficientFunds', async () =>
      wire.register(await wire.offer(poor, record)),
    )
    expect(details).toMatchObject({ address: poor.wallet.address.toLowerCase(), missing: '249000' })
  })

  test('from an address that the token has frozen is refused', async () => {
    const frozen = await newBuyer(stack)
    const data = encodeFunctionData({
      abi: parseAbi(['function blacklist(address)']),
      args: [frozen.wallet.address],
    })
    await transact(stack.rpcUrl, { to: stack.usdc, data })
    const { message } = await expectRefusal('TransferRefused', async () =>
      wire.register(await wire.offer(frozen, record)),
    )
    expect(message).toContain('blacklisted')
  })

  test('of an unknown resource is refused', async () => {
    await expectRefusal('ResourceNotFound', async () =>
      wire.register(await wire.offer(buyer, { ...record, resource: newSalt() })),
    )
  })
})

describe('a claim', () => {
  let buyer
  let claim
  beforeAll(async () => {
    buyer = await newBuyer(stack)
    for (const [who, what] of [
      [await newBuyer(stack), record],
      [buyer, record],
      [buyer, other],
    ]) {
      expect((await wire.register(await wire.offer(who, what))).status).toBe('paid')
    }
    claim = await wire.prove(buyer, record)
  })
  const claimAs = (holder, changes = {}, proof = {}) =>
    wire.call(holder, 'consume/claim', { ...claim, ...changes, proof: { ...claim.proof, ...proof } })

  test('with a proof for another resource is refused', async () => {
    await expectRefusal('WrongScope', () => claimAs(buyer.holder, { resource: other.resource, size: 1 }))
  })

  test('against a root that the group did not have at that size is refused', async () => {
    await expectRefusal('UnknownRoot', () => claimAs(buyer.holder, { size: 1 }))
    await expectRefusal('UnknownRoot', () => claimAs(buyer.holder, { size: 3 }))
    const { root } = await wire.get(`/resources/${other.resource}/group`)
    await expectRefusal('UnknownRoot', () => claimAs(buyer.holder, {}, { merkleTreeRoot: root }))
  })

  test("with someone else's proof is refused", async () => {
    await expectRefusal('WrongHolder', async () => claimAs(await newKey()))
  })

  test('with a changed proof is refused', async () => {
    await expectRefusal('InvalidProof', () => claimAs(buyer.holder, {}, { nullifier: '12345' }))
    await expectRefusal('InvalidProof', () =>
      claimAs(buyer.holder, {}, { points: claim.proof.points.toReversed() }),
    )
    await expectRefusal('InvalidProof', () => claimAs(buyer.holder, {}, { merkleTreeDepth: 33 }))
  })

  test('succeeds again for its holder, and for no other, however the nullifier is spelt', async () => {
    const { nullifier } = claim.proof
    expect(await claimAs(buyer.holder)).toEqual({ nullifier })
    expect(await claimAs(buyer.holder, {}, { nullifier: `0${nullifier}` })).toEqual({ nullifier })

    const holder = await newKey()
    const { proof } = await wire.prove({ ...buyer, holder }, record)
    for (const spelling of [nullifier, `00${nullifier}`, `0x${BigInt(nullifier).toString(16)}`]) {
      await expectRefusal('AlreadyClaimed', () => claimAs(holder, {}, { ...proof, nullifier: spelling }))
    }
    const fieldOrder = 21888242871839275222246405745257275088548364400416034343698204186575808495617n
    await expectRefusal('InvalidArguments', () =>
      claimAs(holder, {}, { ...proof, nullifier: String(BigInt(nullifier) + fieldOrder) }),
    )
    await expectRefusal('AccessDenied', () => wire.read(holder, record))
  })

  test('opens its own record only, and only to its holder', async () => {
    await claimAs(buyer.holder)
    expect(await wire.read(buyer.holder, record)).toBe(record.content)
    await expectRefusal('AccessDenied', () => wire.read(buyer.holder, other))
    await expectRefusal('Unauthorized', async () =>
      wire.read(await newKey(), record, {}, { with: buyer.holder.did() }),
    )
  })
})

describe('a fetch', () => {
  test('without a claim is told that paying would open it', async () => {
    const { details } = await expectRefusal('AccessDenied', async () => wire.read(await newKey(), record))
    expect(details).toEqual({
      unmet: [{ type: 'paid', needs: 'a claimed purchase for 0.25 USDC' }],
      paymentWouldOpen: true,
    })
  })

  test('of an unknown resource, field or version is refused', async () => {
    await expectRefusal('ResourceNotFound', () => wire.read(publisher.key, { resource: newSalt() }))
    await expectRefusal('FieldNotFound', () => wire.read(publisher.key, record, { field: 'title' }))
    await expectRefusal('VersionNotFound', () => wire.read(publisher.key, record, { version: 2 }))
  })

  test('of a private field as a public file is refused', async () => {
    await expectRefusal('FieldNotFound', () => wire.get(`/resources/${record.resource}/files/body`))
  })
})

describe('an upload', () => {
  const pointingAt = (uri, name) => ({
    schema: publisher.schema,
    records: [{ name, fields: { title: 'Mine now', body: { '@type': 'handle', uri } } }],
    price: '0',
  })

  test("that points at another record's blob is refused", async () => {
    await expectRefusal('ForeignBlob', () =>
      wire.call(publisher.key, 'publish/upload', pointingAt(record.uri, 'copy')),
    )
  })

  test("that points at another publisher's blob is refused, under the same name too", async () => {
    await expectRefusal('ForeignBlob', async () =>
      wire.call(await newKey(), 'publish/upload', pointingAt(record.uri, record.name)),
    )
  })

  test("that points at the service's own bucket is refused", async () => {
    await expectRefusal('StoreNotGranted', () =>
      wire.call(publisher.key, 'publish/upload', pointingAt(`s3://${stack.buckets.content}/blobs/x`, 'copy')),
    )
  })
})

test.each([
  ['schema/register', () => ({ name: 'stolen.v1', definition: NOTES })],
  [
    'publish/upload',
    () => ({ schema: publisher.schema, records: [{ name: 'one', fields: {} }], price: '0', overwrite: true }),
  ],
  ['publish/remove', () => ({ schema: publisher.schema, names: ['one'] })],
  ['account/configure', () => ({ payTo: newWallet().address })],
  ['account/sales', () => ({})],
  ['content/fetch', () => ({ resource: record.resource, field: 'body' })],
])("%s without the publisher's authority is refused", async (can, nb) => {
  const stranger = await newKey()
  await expectRefusal('Unauthorized', () => wire.call(stranger, can, nb(), { with: publisher.did }))
  await expectRefusal('Unauthorized', () => wire.call(stranger.withDID(publisher.did), can, nb()))
})

test('an ability that there is not is refused', async () => {
  await expectRefusal('UnknownAbility', () => wire.call(publisher.key, 'publish/everything', {}))
})
