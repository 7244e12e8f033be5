import { PutObjectCommand } from '@aws-sdk/client-s3'
import { signInMessage } from '@postern/capabilities/sign-in'
import { Conditions } from '@postern/service/access/conditions/index'
import { delegate } from '@ucanto/core'
import { concat, pad, toHex } from 'viem'
import { createSiweMessage, parseSiweMessage } from 'viem/siwe'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { instance, refused, upload } from '../support/catalog.js'
import { deploy, smartWallet } from '../support/contracts.js'
import { rpcError } from '../support/proxies.js'
import { ownStore, startStack } from '../support/stack.js'
import { inSeconds, NOTES, newBuyer, newKey, newWallet, openWire } from '../support/wire.js'

const PAID = { type: 'paid' }
const FREE = { type: 'free' }
const all = (...of) => ({ type: 'all', of })
const any = (...of) => ({ type: 'any', of })

/** An operator's own condition. */
const suffix = {
  type: 'suffix',
  wallet: false,
  parse({ text }) {
    if (typeof text !== 'string') throw new Error('"text" must be text')
    return text
  },
  needs: (text) => `a key that ends in ${text}`,
  isMet(text, { holder }) {
    if (text === 'throw') throw new Error("The operator's secret")
    return text === 'truthy' ? 'yes' : holder.endsWith(text)
  },
}

const [member, outsider] = [newWallet(), newWallet()]
let stack
let wire
let publisher
let holder
let coin
let nft
let editions
let club

beforeAll(async () => {
  const key = await newKey()
  publisher = { key, schema: 'notes.v1', payTo: newWallet().address.toLowerCase() }
  stack = await startStack({ conditions: [suffix], settings: (own) => ownStore(own, [key.did()]) })
  wire = await openWire(stack.url)
  holder = await newKey()
  const definition = { ...NOTES, cover: { '@type': 'file | null' } }
  await wire.call(key, 'schema/register', { name: publisher.schema, definition })
  await wire.call(key, 'account/configure', { payTo: publisher.payTo })
  ;[coin, nft, editions, club] = await Promise.all(
    ['Coin', 'Nft', 'Editions', 'Club'].map((name) => deploy(stack, name)),
  )
  await Promise.all([
    coin.send('mint', [member.address, 100n]),
    coin.send('mint', [outsider.address, 99n]),
    nft.send('mint', [member.address, 1n]),
    editions.send('mint', [member.address, 7n, 3n]),
    editions.send('mint', [outsider.address, 8n, 3n]),
    club.send('setMember', [5n, member.address, true]),
  ])
})
afterAll(() => stack.stop())

let count = 0
const gated = (access, more) => wire.publish(publisher, `record ${count++}`, { access, ...more })
const describedAs = async ({ resource }, by = wire) => (await by.get(`/resources/${resource}`)).conditions

/** A sign-in by `wallet` for `key`. `changes` alter the message before it is signed. */
async function signIn(wallet, { key = holder, url = stack.url, ...changes } = {}) {
  const expires = new Date(inSeconds(600) * 1000)
  const usual = signInMessage({
    address: wallet.address,
    holder: key.did(),
    service: { ...wire.info, url },
    expires,
  })
  const message = createSiweMessage({ ...parseSiweMessage(usual), ...changes })
  return { signIn: { message, signature: await wallet.signMessage({ message }) } }
}

const read = async (record, wallet, by = wire) =>
  by.read(holder, record, wallet && (await signIn(wallet, { url: by.url ?? stack.url })))
const expectOpen = async (record, ...how) => expect(await read(record, ...how)).toBe(record.content)
const denial = async (...how) => (await refused(read(...how), 'AccessDenied')).details

describe('a wallet condition', () => {
  test.each([
    ['erc20', () => ({ contract: coin.address, min: '100' }), /holds 100 or more atomic units/],
    ['erc721', () => ({ contract: nft.address }), /holds an NFT/],
    ['erc721', () => ({ contract: nft.address, tokenId: '1' }), /holds NFT 1/],
    ['erc1155', () => ({ contract: editions.address, tokenId: 7 }), /1 or more of token 7/],
    ['erc1155', () => ({ contract: editions.address, tokenId: '7', min: '3' }), /3 or more of token 7/],
    ['allowlist', () => ({ addresses: [member.address] }), /on the publisher's list/],
    ['predicate', () => ({ contract: club.address, id: '5' }), /admits to 5/],
  ])('%s opens to one wallet, and tells another what it lacks (%#)', async (type, parameters, text) => {
    const record = await gated({ type, ...parameters() })
    await expectOpen(record, member)
    const needs = expect.stringMatching(text)
    for (const wallet of [outsider, undefined])
      expect(await denial(record, wallet)).toEqual({ unmet: [{ type, needs }], paymentWouldOpen: false })
    expect(await wire.get(`/resources/${record.resource}`)).toMatchObject({
      forSale: false,
      conditions: { type, text: needs, wallet: true },
    })
  })

  test('is not met by one unit too few', async () => {
    await denial(await gated({ type: 'erc1155', contract: editions.address, tokenId: '7', min: '4' }), member)
  })

  test('follows a token that is sold between two fetches, under the same sign-in', async () => {
    const [seller, buyer] = [newWallet(), newWallet()]
    await nft.send('mint', [seller.address, 2n])
    const record = await gated({ type: 'erc721', contract: nft.address, tokenId: '2' })
    const same = await signIn(seller)
    expect(await wire.read(holder, record, same)).toBe(record.content)
    await denial(record, buyer)
    await nft.send('transferFrom', [seller.address, buyer.address, 2n], seller.address)
    await refused(wire.read(holder, record, same), 'AccessDenied')
    await expectOpen(record, buyer)
  })

  test("gives a predicate its data, and shows the predicate's own requirements, read once", async () => {
    const record = await gated({ type: 'predicate', contract: club.address, id: 5, data: toHex('guest') })
    await expectOpen(record, outsider)
    const watched = await instance(stack, { rule() {} })
    expect(await describedAs(record, watched)).toMatchObject({
      name: 'Club',
      logic: 'or',
      requirements: [
        { kind: '0x00000001', data: pad('0x05'), label: 'Be a member' },
        { kind: '0x00000002', data: '0x', label: 'Come as a guest' },
      ],
    })
    watched.calls.length = 0
    await describedAs(record, watched)
    expect(watched.calls).not.toContain('eth_call')
  })
})

describe('a contract denies, and its record can still be read, if it', () => {
  const parrot = async (answer, reverts = false) => (await deploy(stack, 'Parrot', [answer, reverts])).address
  const everyKind = (contract) => [
    { type: 'predicate', contract, id: '1' },
    { type: 'erc20', contract, min: '1' },
    { type: 'erc721', contract },
    { type: 'erc721', contract, tokenId: '1' },
    { type: 'erc1155', contract, tokenId: '1' },
  ]

  test.each([
    ['reverts, though with a "true"', () => parrot(pad('0x01'), true)],
    ['answers too briefly', () => parrot('0x01')],
    ['answers at too great a length', () => parrot(concat([pad('0x01'), pad('0x01')]))],
    ['uses up its gas', async () => (await deploy(stack, 'Spinner')).address],
    ['does not exist', () => newWallet().address],
  ])('%s', async (_, contract) => {
    const record = await gated(any(...everyKind(await contract())))
    expect((await denial(record, member)).unmet).toHaveLength(5)
    expect(Object.keys((await describedAs(record)).of[0]).sort()).toEqual(['text', 'type', 'wallet'])
  })

  test('is a predicate that answers 2, or reverts for that id, or an NFT that was never minted', async () => {
    const predicate = async (answer) => ({ type: 'predicate', contract: await parrot(pad(answer)), id: '1' })
    await expectOpen(await gated(await predicate('0x01')), member)
    const unminted = { type: 'erc721', contract: nft.address, tokenId: '404' }
    await denial(
      await gated(
        any(await predicate('0x02'), { type: 'predicate', contract: club.address, id: '0' }, unminted),
      ),
      member,
    )
  })
})

describe('while the RPC is out', () => {
  const hasNft = () => ({ type: 'erc721', contract: nft.address })
  const cutOff = () =>
    instance(stack, { rule: ({ server }) => server === 'chain' && rpcError('Too many requests') })

  test('a fetch that rests on the chain is told of an outage, and not denied', async () => {
    const down = await cutOff()
    const wallet = await smartWallet(stack, member)
    const attempts = [
      [await gated(any(PAID, hasNft())), member],
      [await gated(all(PAID, hasNft())), member],
      [await gated({ type: 'allowlist', addresses: [wallet.address] }), wallet],
    ]
    const errors = await Promise.all(attempts.map((how) => refused(read(...how, down), 'ServiceUnavailable')))
    for (const { details } of errors) expect(details).toEqual({ dependency: 'chain' })
  })

  test('what does not rest on it is answered, and a record is described', async () => {
    const down = await cutOff()
    const listed = { type: 'allowlist', addresses: [member.address] }
    await expectOpen(await gated(any(hasNft(), listed)), member, down)
    await denial(await gated(all(hasNft(), listed)), outsider, down)
    const record = await gated({ type: 'predicate', contract: club.address, id: '5' })
    expect(await describedAs(record, down)).toEqual({
      type: 'predicate',
      wallet: true,
      text: expect.any(String),
    })
  })

  test('a price of 0 is published, read and fetched with no call to the chain, and cannot be bought', async () => {
    const down = await cutOff()
    const record = await down.publish(publisher, 'gratis', { price: '0' })
    expect(await down.get(`/resources/${record.resource}`)).toMatchObject({ forSale: false })
    await expectOpen(record, undefined, down)
    expect(down.calls.filter((name) => name.startsWith('eth_'))).toEqual([])
    await refused(wire.register(await wire.offer(await newBuyer(stack, 0n), record)), 'NotForSale')
  })
})

describe('a sign-in', () => {
  let record
  beforeAll(async () => {
    record = await gated({ type: 'allowlist', addresses: [member.address] })
  })
  const at = (seconds) => new Date(inSeconds(seconds) * 1000)

  test.each([
    ['for another site', async () => ({ domain: 'other.example' }), /another domain/],
    ['for another service', async () => ({ resources: [(await newKey()).did()] }), /as a resource/],
    ['for no service', async () => ({ resources: undefined }), /as a resource/],
    ['for another holder', async () => ({ key: await newKey() }), /holder's DID/],
    ['for another chain', async () => ({ chainId: 1 }), /not for chain/],
    ['that has expired', async () => ({ expirationTime: at(-1) }), /has expired/],
    ['that never expires', async () => ({ expirationTime: undefined }), /no expiration/],
    ['that lasts over a day', async () => ({ expirationTime: at(25 * 3600) }), /lasts longer/],
    ['that is not valid yet', async () => ({ notBefore: at(500) }), /not valid yet/],
  ])('%s is refused', async (_, changes, message) => {
    const fetching = wire.read(holder, record, await signIn(member, await changes()))
    expect((await refused(fetching, 'InvalidSignIn')).message).toMatch(message)
  })

  test('that someone else signed, that was changed, or that is none, is refused', async () => {
    const good = (await signIn(member)).signIn
    for (const given of [
      (await signIn(outsider, { address: member.address })).signIn,
      { ...good, message: good.message.replace('no funds', 'all funds') },
      { ...good, signature: '0x' },
      { message: 'Hello', signature: await member.signMessage({ message: 'Hello' }) },
    ]) {
      await refused(wire.read(holder, record, { signIn: given }), 'InvalidSignIn')
    }
  })

  test("may name the service's did:web as its domain, whatever host the request came to", async () => {
    const did = 'did:web:postern.example'
    const named = await instance(stack, { settings: { POSTERN_DID: did } })
    const given = await signIn(member, { domain: 'postern.example', resources: [did] })
    expect(await named.read(holder, record, given)).toBe(record.content)
  })

  test('by an ERC-1271 wallet counts for as long as the wallet stands behind it', async () => {
    const wallet = await smartWallet(stack, outsider)
    await nft.send('mint', [wallet.address, 3n])
    const owned = await gated({ type: 'erc721', contract: nft.address, tokenId: '3' })
    await expectOpen(owned, wallet)
    await denial(owned, outsider)
    await wallet.send('setOwner', [member.address])
    await refused(read(owned, wallet), 'InvalidSignIn')
  })

  test('by a contract that only echoes its input is refused', async () => {
    const { address } = await deploy(stack, 'Echo')
    const listed = await gated({ type: 'allowlist', addresses: [address] })
    await refused(read(listed, { ...outsider, address }), 'InvalidSignIn')
  })
})

describe('with no wallet,', () => {
  test('free opens to anyone whatever the price, and a price of 0 lifts only the payment', async () => {
    await expectOpen(await gated(FREE))
    const record = await gated(all(PAID, { type: 'erc721', contract: nft.address }), { price: '0' })
    expect(await denial(record)).toMatchObject({ unmet: [{ type: 'erc721' }], paymentWouldOpen: false })
    await expectOpen(record, member)
  })

  test('a list of keys opens to those keys, and asks for no wallet', async () => {
    const record = await gated({ type: 'allowlist', dids: [holder.did()] })
    await expectOpen(record)
    await refused(wire.read(await newKey(), record), 'AccessDenied')
    expect((await describedAs(record)).wallet).toBe(false)
  })

  test('a window opens at "from" and closes at "until"', async () => {
    const from = inSeconds(60)
    const until = new Date((from + 60 + 3600) * 1000).toISOString().replace('.000Z', '+01:00')
    const record = await gated({ type: 'window', from, until })
    onTestFinished(() => vi.useRealTimers())
    const outcomes = []
    for (const offset of [-1, 0, 59, 60]) {
      vi.setSystemTime((from + offset) * 1000)
      outcomes.push(await read(record).catch(({ name }) => name))
    }
    expect(outcomes).toEqual(['AccessDenied', record.content, record.content, 'AccessDenied'])
  })

  test('paying is not advised where a window has closed', async () => {
    expect(await denial(await gated(all(PAID, { type: 'window', until: '2020-01-01' })))).toEqual({
      unmet: [
        { type: 'paid', needs: 'a claimed purchase for 0.25 USDC' },
        { type: 'window', needs: 'a fetch until 2020-01-01T00:00:00Z' },
      ],
      paymentWouldOpen: false,
    })
  })
})

test('"any" opens to either, "all" to both, and a refusal says whether paying would do', async () => {
  const hasNft = { type: 'erc721', contract: nft.address }
  const unmet = async (...how) => {
    const { unmet, paymentWouldOpen } = await denial(...how)
    return [...unmet.map(({ type }) => type), paymentWouldOpen]
  }
  const either = await gated(any(hasNft, PAID))
  await expectOpen(either, member)
  expect(await unmet(either, outsider)).toEqual(['erc721', 'paid', true])

  const both = await gated(all(any(hasNft, { type: 'window', until: 1 }), PAID))
  expect(await describedAs(both)).toMatchObject({
    text: expect.stringMatching(
      /^Needs \(a signed-in wallet .*, or a fetch until .*\) and a claimed purchase/,
    ),
    wallet: true,
    of: [{ of: [{ wallet: true }, { wallet: false }] }, { type: 'paid', wallet: false }],
  })
  expect(await unmet(both, member)).toEqual(['paid', true])
  expect(await unmet(both, outsider)).toEqual(['erc721', 'window', 'paid', false])
  await wire.buy({ ...(await newBuyer(stack)), holder }, both)
  await expectOpen(both, member)
  expect(await unmet(both, outsider)).toEqual(['erc721', 'window', false])
})

test.each([
  [{ type: 'erc712' }, 'InvalidAccess', /no condition "erc712"; there are paid, .*suffix/],
  [{ type: 'constructor' }, 'InvalidAccess', /no condition/],
  [{ type: 'paid', price: '5' }, 'InvalidAccess', /"price" is not known/],
  [{ type: 'erc721', contract: member.address, tokenID: '1' }, 'InvalidAccess', /"tokenID" is not known/],
  [{ type: 'erc20', contract: member.address, min: '0' }, 'InvalidAccess', /1 or more/],
  [{ type: 'allowlist', addresses: [] }, 'InvalidAccess', /must list/],
  [{ type: 'window', until: Date.UTC(2027, 0) }, 'InvalidAccess', /"until"/],
  [{ type: 'window', from: '2027-01-01T12:00:00' }, 'InvalidAccess', /with its zone/],
  [any(PAID, { type: 'window', from: 2, until: 1 }), 'InvalidAccess', /before "until"/],
  [{ type: 'suffix', text: 5 }, 'InvalidAccess', /"text" must be text/],
  [{ type: 'suffix', text: 'a', more: Uint8Array.of(1) }, 'InvalidAccess', /plain JSON/],
  [all(), 'InvalidArguments', /"access"/],
  [any(...Array(16).fill(PAID)), 'InvalidArguments', /16 conditions at most/],
])('a wrong access is refused when it is published (%#)', async (access, name, message) => {
  expect((await refused(upload(wire, publisher, { a: {} }, { access }), name)).message).toMatch(message)
})

describe("an operator's own condition", () => {
  test('is described, met and unmet like the others, and is met by nobody once it is taken away', async () => {
    const text = holder.did().slice(-12)
    const record = await gated({ type: 'suffix', text })
    await expectOpen(record)
    const { details } = await refused(wire.read(await newKey(), record), 'AccessDenied')
    expect(details.unmet).toEqual([{ type: 'suffix', needs: `a key that ends in ${text}` }])

    const without = await instance(stack)
    await denial(record, undefined, without)
    expect((await describedAs(record, without)).text).toMatch(/no longer offers/)
  })

  test('opens only on true, and what it throws is passed on to nobody', async () => {
    await denial(await gated({ type: 'suffix', text: 'truthy' }))
    const error = await refused(read(await gated({ type: 'suffix', text: 'throw' })), 'InternalError')
    expect(JSON.stringify([error, stack.logs])).not.toContain('secret')
  })

  test('cannot take the name of another', () => {
    for (const type of ['paid', 'any'])
      expect(() => new Conditions([{ ...suffix, type }])).toThrow(/already a condition/)
  })
})

describe('an agent with a minimum price', () => {
  const hasNft = { type: 'erc721', contract: member.address }
  const object = `s3://own-store/master`
  let attempt
  beforeAll(async () => {
    const agent = await newKey()
    const limits = { minPrice: '100', stores: [object] }
    const capabilities = [{ can: 'publish/upload', with: publisher.key.did(), nb: { limits } }]
    const proofs = [
      await delegate({ issuer: publisher.key, audience: agent, capabilities, expiration: inSeconds(900) }),
    ]
    await stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.store, Key: 'master', Body: 'Paid' }))
    attempt = ({ own, fields, ...more }) => {
      const record = {
        name: 'by agent',
        fields: { title: '', body: { '@type': 'handle', uri: object }, ...fields },
        ...own,
      }
      const nb = { schema: publisher.schema, records: [record], price: '100', overwrite: true, ...more }
      return wire.call(agent, 'publish/upload', nb, { with: publisher.key.did(), proofs })
    }
  })

  test.each([
    ['a price of 0', { price: '0' }],
    ["a record's own price", { own: { price: '99' } }],
    ['free', { access: FREE }],
    ['a token', { access: hasNft }],
    ['a list', { access: { type: 'allowlist', addresses: [member.address] } }],
    ['a window', { access: { type: 'window', from: '2100-01-01' } }],
    ['a predicate', { access: { type: 'predicate', contract: member.address, id: '1' } }],
    ["the operator's own condition", { access: { type: 'suffix', text: '' } }],
    ['one way among several', { access: any(PAID, hasNft) }],
    ['a way that is hidden deep', { access: all(any(all(PAID, hasNft), all(FREE)), FREE) }],
    ["a public file of the store's paid object", { fields: { cover: { '@type': 'file', uri: object } } }],
  ])('cannot open a record by %s', async (_, changes) => {
    expect((await refused(attempt(changes), 'Unauthorized')).message).toMatch(/minimum price|prices from/)
  })

  test('can add conditions to a payment, and cannot reopen a version that was once free', async () => {
    const record = await wire.publish(publisher, 'by agent', { access: FREE })
    await attempt({ access: all(PAID, hasNft) })
    await attempt({ access: any(PAID, all(PAID, FREE)) })
    for (const version of [1, 2, 3]) await refused(wire.read(holder, record, { version }), 'AccessDenied')
  })
})
