// Three proofs serve the whole file: each test gets its tickets back unspent.
import { DeleteObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3'
import { holderMark, maskResource, spentId } from '@postern/capabilities/ticket'
import { Identity } from '@semaphore-protocol/identity'
import { delegate } from '@ucanto/core'
import { poseidon2 } from 'poseidon-lite/poseidon2'
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { cutRedemptions } from '../support/cut-redemptions.js'
import { buyPass, offerPass, possessionOf, proveTicket, redeem, unspend } from '../support/passes.js'
import { startProxies } from '../support/proxies.js'
import { hurryRetries, submit, until } from '../support/purchases.js'
import { refused } from '../support/sdk.js'
import { ownStore, startService, startStack } from '../support/stack.js'
import { stateOf } from '../support/stored.js'
import { inSeconds, newBuyer, newKey, openWire } from '../support/wire.js'

const FIELD_ORDER = 21888242871839275222246405745257275088548364400416034343698204186575808495617n
const TERMS = { tickets: 2, prefix: 'in/', maxPrice: '250000', until: inSeconds(3600) }

let [stack, wire, publisher, pass, other, ticket, rival, pastTheCount, one, two] = []
const publish = (name, more) => wire.publish(publisher, name, { overwrite: true, ...more })
const offer = (name, more) => offerPass(wire, publisher, name, more)
const at = (seconds) => vi.spyOn(Date, 'now').mockReturnValue(seconds * 1000)

beforeAll(async () => {
  const key = await newKey()
  stack = await startStack({ settings: (own) => ownStore(own, [key.did()]) })
  wire = await openWire(stack.url)
  publisher = { ...(await wire.newPublisher()), key, did: key.did() }
  await wire.call(key, 'account/configure', { payTo: publisher.payTo })
  ;[one, two] = [await publish('in/one'), await publish('in/two')]
  ;[pass, other] = [await offer('season', TERMS), await offer('other')]
  const buyer = await buyPass(stack, wire, pass)
  ticket = await proveTicket(wire, buyer, pass, 0)
  rival = await proveTicket(wire, buyer, pass, 1)
  pastTheCount = await proveTicket(wire, buyer, pass, 2)
  return hurryRetries()
})
afterEach(async () => {
  Date.now.mockRestore?.()
  await Promise.all([unspend(stack, ticket), unspend(stack, rival)])
})
afterAll(() => stack.stop())

describe('an offer', () => {
  test('can change its price and nothing else', async () => {
    await offer('fixed', TERMS)
    const { resource } = await offer('fixed', { ...TERMS, price: '7' })
    const { schema } = await wire.newPublisher()
    const changes = [
      { tickets: 3 },
      { prefix: '' },
      { maxPrice: '1' },
      { until: TERMS.until + 1 },
      { schema },
    ]
    for (const change of changes) await refused(offer('fixed', { ...TERMS, ...change }), 'PassExists')
    expect(await wire.get(`/passes/${resource}`)).toMatchObject({ ...TERMS, price: '7', forSale: true })
    await refused(offer('past', { until: inSeconds(-1) }), 'InvalidArguments')
    await refused(offer('nowhere', { schema: 'unknown' }), 'SchemaNotFound')
  })

  test('is listed by its publisher and schema, and with the records that it covers', async () => {
    const names = async (path) => (await wire.get(path)).passes?.map(({ name }) => name)
    for (const query of ['', `?owner=${publisher.did}`, `?schema=${publisher.schema}`])
      expect(await names(`/passes${query}`)).toEqual(expect.arrayContaining(['season', 'other']))
    expect(await names(`/passes?owner=${publisher.did}&schema=another`)).toEqual([])
    expect(await names(`/resources/${(await publish('out/one')).resource}`)).toEqual(['other'])
  })

  test('is granted by no narrowed delegation, and by none for publishing', async () => {
    const agent = await newKey()
    async function under(grant, can, nb) {
      const capabilities = [{ with: publisher.did, ...grant }]
      const proofs = [await delegate({ issuer: publisher.key, audience: agent, capabilities })]
      return wire.call(agent, can, nb, { with: publisher.did, proofs })
    }
    const nb = { name: 'by agent', schema: publisher.schema, price: '1' }
    const grants = [
      { can: '*', nb: { limits: { uses: 5 } } },
      { can: 'pass/*', nb: { limits: { minPrice: '1' } } },
      { can: '*', nb: { name: nb.name } },
      { can: 'pass/offer', nb: { price: '1' } },
      { can: 'publish/*' },
    ]
    for (const grant of grants) {
      await refused(under(grant, 'pass/offer', nb), 'Unauthorized')
      await refused(under(grant, 'pass/withdraw', { name: nb.name }), 'Unauthorized')
    }
    await under({ can: '*' }, 'pass/offer', nb)
  })
})

describe('possession', () => {
  test('keeps out a commitment that is the root of several identities', async () => {
    const [left, right] = [new Identity(), new Identity()]
    const children = [left.commitment, right.commitment]
    const buyer = { ...(await newBuyer(stack)), identity: { commitment: poseidon2(children) } }
    const nb = await wire.offer(buyer, other)
    const { R8, S } = left.signMessage(buyer.identity.commitment)
    const signature = { R8: R8.map(String), S: String(S) }
    const before = await stateOf(stack)
    await refused(wire.register(nb), 'InvalidPossession')
    for (const publicKey of [children, left.publicKey])
      await refused(
        wire.register({ ...nb, possession: { publicKey: publicKey.map(String), signature } }),
        'InvalidPossession',
      )
    expect(await stateOf(stack)).toEqual(before)

    await submit(stack, nb)
    await refused(wire.register(nb), 'InvalidPossession')
    expect((await wire.get(`/passes/${other.resource}`)).holders).toBe(0)
  })

  test('is checked for a record if it is sent, in one spelling, and when a purchase is amended', async () => {
    const buyer = await newBuyer(stack)
    const possession = possessionOf(buyer.identity)
    await refused(
      wire.register({ ...(await wire.offer(buyer, one)), possession: possessionOf(new Identity()) }),
      'InvalidPossession',
    )
    const nb = { ...(await wire.offer(buyer, other)), selfPay: true }
    const [x, y] = possession.publicKey
    for (const respelt of [`0${x}`, String(BigInt(x) + FIELD_ORDER)])
      await refused(
        wire.register({ ...nb, possession: { ...possession, publicKey: [respelt, y] } }),
        'InvalidArguments',
      )
    expect(await wire.register({ ...nb, possession })).toEqual({ status: 'pending' })
    const later = await wire.offer(buyer, other, { validBefore: String(inSeconds(900)) })
    await expect(wire.register({ ...later, selfPay: true })).rejects.toThrow(
      /not recorded \(InvalidPossession\)/,
    )
  })
})

describe('a ticket', () => {
  test('opens one record for one holder, however often it is sent', async () => {
    const holder = await newKey()
    const { nullifier } = ticket.nb.proof
    const answers = await Promise.all([1, 2, 3].map(() => redeem(wire, ticket, one, holder)))
    expect(answers).toEqual([{ nullifier }, { nullifier }, { nullifier }])
    expect(await wire.read(holder, one)).toBe(one.content)
    await refused(wire.read(ticket.key, one), 'AccessDenied')
    await refused(redeem(wire, ticket, two, holder), 'TicketSpent')
    await refused(redeem(wire, ticket, one, await newKey()), 'TicketSpent')
    await refused(redeem(wire, rival, one, holder), 'AlreadyOwned')
    await redeem(wire, rival, one, await newKey())

    expect(await wire.call(publisher.key, 'account/openings', { name: 'season' })).toEqual({
      openings: [{ resource: one.resource, name: one.name, count: 2 }],
    })
    await refused(wire.call(holder, 'account/openings', { name: 'season' }), 'PassNotFound')
    const { spent } = await wire.get(`/passes/${pass.resource}/spent`)
    expect(JSON.stringify(spent)).not.toContain(one.resource)
    const listed = spent.find(({ id }) => id === spentId(nullifier))
    expect([maskResource(nullifier, listed.resource), listed.holder]).toEqual([
      one.resource,
      holderMark(nullifier, holder.did()),
    ])
  })

  test('is refused past the count, respelt, or proved for another pass or key', async () => {
    const holder = await newKey()
    const { proof } = ticket.nb
    const respelt = (name, spell) => ({ proof: { ...proof, [name]: spell(proof[name]) } })
    const plusOrder = (number) => String(BigInt(number) + FIELD_ORDER)
    const before = await stateOf(stack)
    for (const [sent, changes, name] of [
      [pastTheCount, {}, 'InvalidTicket'],
      [ticket, { ticket: '00' }, 'InvalidArguments'],
      [ticket, { ticket: '0x0' }, 'InvalidArguments'],
      [ticket, { ticket: plusOrder(0) }, 'InvalidTicket'],
      [ticket, respelt('nullifier', (number) => `0${number}`), 'InvalidArguments'],
      [ticket, respelt('nullifier', plusOrder), 'InvalidArguments'],
      [ticket, respelt('merkleTreeRoot', plusOrder), 'InvalidArguments'],
      [ticket, respelt('nullifier', (number) => String(BigInt(number) - 1n)), 'InvalidProof'],
      [pastTheCount, { ticket: '1' }, 'WrongScope'],
      [ticket, { pass: other.resource }, 'WrongScope'],
      [ticket, { size: 2 }, 'UnknownRoot'],
      [{ ...ticket, key: holder }, {}, 'WrongHolder'],
    ])
      await refused(redeem(wire, sent, one, holder, changes), name)
    expect(await stateOf(stack)).toEqual(before)
  })

  test('is not spent on a record that is not covered, cannot be served or would not open', async () => {
    const holder = await newKey()
    const paidAnd = (condition) => ({ access: { type: 'all', of: [{ type: 'paid' }, condition] } })
    const stranger = await wire.newPublisher()
    const removed = await publish('in/removed')
    await wire.call(publisher.key, 'publish/remove', { schema: publisher.schema, names: [removed.name] })
    const object = { Bucket: stack.buckets.store, Key: 'lost.txt' }
    await stack.s3.send(new PutObjectCommand({ ...object, Body: 'soon gone' }))
    const body = { '@type': 'handle', uri: `s3://${object.Bucket}/${object.Key}` }
    const records = [{ name: 'in/lost', fields: { title: '', body } }]
    const { resources } = await wire.call(publisher.key, 'publish/upload', {
      schema: publisher.schema,
      records,
      price: '1',
    })
    await stack.s3.send(new DeleteObjectCommand(object))
    const cases = [
      [await publish('out/two'), 'NotCovered'],
      [await publish('in/dear', { price: '250001' }), 'NotCovered'],
      [await wire.publish({ ...stranger, schema: publisher.schema }, 'in/one'), 'NotCovered'],
      [await wire.publish({ ...publisher, schema: stranger.schema }, 'in/one'), 'NotCovered'],
      [await publish('in/free', { price: '0' }), 'NotForSale'],
      [removed, 'NotForSale'],
      [await publish('in/closing', paidAnd({ type: 'window', until: inSeconds(20) })), 'NotForSale'],
      [await publish('in/later', paidAnd({ type: 'window', from: inSeconds(999) })), 'AccessDenied'],
      [await publish('in/listed', paidAnd({ type: 'allowlist', dids: [stranger.did] })), 'AccessDenied'],
      [{ resource: resources[0] }, 'NotForSale'],
    ]
    const before = await stateOf(stack)
    for (const [record, name] of cases) await refused(redeem(wire, ticket, record, holder), name)
    await refused(redeem(wire, ticket, one, publisher.key), 'AlreadyOwned')
    expect(await stateOf(stack)).toEqual(before)
  })

  test('stays good when the sale ends and when prices rise, and ends only at its time', async () => {
    const holder = await newKey()
    await publish('in/risen')
    at(inSeconds(2))
    const risen = await publish('in/risen', { price: '9000000' })
    await wire.call(publisher.key, 'pass/withdraw', { name: 'season' })
    const late = await newBuyer(stack)
    await refused(
      wire.register({ ...(await wire.offer(late, pass)), possession: possessionOf(late.identity) }),
      'NotForSale',
    )
    await redeem(wire, ticket, risen, holder)
    at(inSeconds(2))
    const { resource } = await offer('offered since', TERMS)
    const { passes } = await wire.get(`/resources/${risen.resource}`)
    expect(passes.map(({ pass }) => pass)).not.toContain(resource)

    at(TERMS.until)
    await refused(redeem(wire, rival, one, holder), 'NotCovered')
    expect((await wire.get(`/passes/${resource}`)).forSale).toBe(false)
    await redeem(wire, ticket, risen, holder)
    await wire.call(holder, 'content/fetch', { resource: risen.resource, field: 'body' })
  })

  test('raced for two records opens one, and raced with another for one record leaves one unspent', async () => {
    const outcomes = async (...calls) =>
      (await Promise.allSettled(calls)).map(({ reason }) => reason?.name ?? 'ok')
    const [first, second] = [await newKey(), await newKey()]
    const split = await outcomes(redeem(wire, ticket, one, first), redeem(wire, ticket, two, first))
    expect(split.toSorted()).toEqual(['TicketSpent', 'ok'])
    expect(await outcomes(wire.read(first, one), wire.read(first, two))).toEqual(
      split.map((outcome) => (outcome === 'ok' ? 'ok' : 'AccessDenied')),
    )
    await unspend(stack, ticket)

    // Each waits at its first write for the other, so both have found the record unowned.
    const arrived = []
    const proxies = await startProxies(stack.settings, async ({ name }) => {
      if (name === 'PutItem tickets' && arrived.push(name)) await until(() => arrived.length >= 2)
    })
    const service = await startService({ ...stack.settings, ...proxies.settings })
    onTestFinished(() => Promise.all([service.stop(), proxies.stop()]))
    const racing = await openWire(service.url)
    const tie = await outcomes(...[ticket, rival].map((sent) => redeem(racing, sent, one, second)))
    expect(tie.toSorted()).toEqual(['AlreadyOwned', 'ok'])
    await redeem(wire, tie[0] === 'ok' ? rival : ticket, two, second)
  })

  // test/soak/ticket-cuts.test.js runs every other combination.
  test.each([
    { fails: 'process', when: 'after', by: 'elsewhere' },
    { fails: 'process', when: 'after', by: 'rival', writesOnly: true },
  ])('opens one record when the $fails is lost $when a call, and $by follows', async (how) => {
    expect(await cutRedemptions({ stack, wire }, how, { ticket, rival, records: [one, two] })).toEqual(
      expect.arrayContaining(['PutItem tickets #1', 'PutItem holder #1', 'UpdateItem tickets #1']),
    )
  })
})
