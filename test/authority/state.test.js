import { ed25519, Verifier } from '@ucanto/principal'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { startService, startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import {
  altered,
  bodyOf,
  chainOf,
  give,
  outcomeOf,
  posingAs,
  post,
  reencoded,
  tally,
  wordFor,
} from '../support/ucan.js'
import { inSeconds, NOTES, newBuyer, newKey, newWallet, openWire, refusalOf } from '../support/wire.js'

const [middle, agent, peer, stranger] = await Promise.all(Array.from({ length: 4 }, newKey))
let stack
let twin
/** Wires to two instances of the service on one table. */
let wire
let wires
let publisher
let owner
let record

beforeAll(async () => {
  stack = await startStack()
  twin = await startService(stack.settings)
  wires = [await openWire(stack.url), await openWire(twin.url)]
  wire = wires[0]
  publisher = await wire.newPublisher({ ...NOTES, body: { '@type': 'handle | null' } })
  owner = publisher.key
  record = await wire.publish(publisher, 'one')
})
afterAll(() => twin.stop().then(stack.stop))
afterEach(() => vi.useRealTimers())

const grant = (can = '*', limits = undefined) => ({
  can,
  with: publisher.did,
  ...(limits && { nb: { limits } }),
})
const under = (...proofs) => ({ with: publisher.did, proofs })
const fetching = () => ['content/fetch', { resource: record.resource, field: 'body' }]
const uploading = (name, more = {}) => [
  'publish/upload',
  { schema: publisher.schema, price: '1', records: [{ name, fields: { title: name } }], ...more },
]
const tries = (key, ...proofs) => outcomeOf(wire.call(key, ...fetching(), under(...proofs)))
const revoke = (key, delegation, options = {}) =>
  wire.call(key, 'ucan/revoke', { ucan: delegation.cid }, { proofs: [delegation], ...options })
const send = async (invocation, proofs, url = stack.url) =>
  wordFor((await post(url, bodyOf([invocation], proofs)))[0])
/** A fetch that cites the first of `blocks`, and carries exactly these. */
const triesWithBlocks = async (key, ...blocks) =>
  send(await wire.invocation(key, ...fetching(), under(blocks[0].cid)).delegate(), blocks)

async function inTurn(count, attempt) {
  const outcomes = []
  for (let i = 0; i < count; i++) outcomes.push(await attempt(i))
  return outcomes
}

describe('uses', () => {
  test('hold when many agents publish at once through two instances', async () => {
    const root = await give(owner, middle, grant('publish/*', { uses: 7 }))
    const keys = [agent, peer, stranger]
    const proofs = await Promise.all(keys.map((key) => give(middle, key, grant(), { proofs: [root] })))
    const outcomes = await Promise.all(
      Array.from({ length: 24 }, (_, i) =>
        outcomeOf(wires[i % 2].call(keys[i % 3], ...uploading(`rush/${i}`), under(proofs[i % 3]))),
      ),
    )
    expect(tally(outcomes)).toEqual({ ok: 7, exhausted: 17 })
    const { records } = await wire.get(`/records?schema=${publisher.schema}&q=rush`)
    expect(records).toHaveLength(7)
  })

  test('of a lower link are given back when a higher one has none left', async () => {
    const [scarce, plenty] = [
      await give(owner, middle, grant('*', { uses: 2 })),
      await give(owner, middle, grant()),
    ]
    const leaf = await give(middle, agent, grant('*', { uses: 12 }), { proofs: [scarce.cid, plenty.cid] })
    const invocations = await inTurn(12, () =>
      wire.invocation(agent, ...fetching(), under(leaf.cid)).delegate(),
    )
    expect(tally((await post(stack.url, bodyOf(invocations, [leaf, scarce]))).map(wordFor))).toEqual({
      ok: 2,
      exhausted: 10,
    })
    expect(tally(await inTurn(11, () => triesWithBlocks(agent, leaf, plenty)))).toEqual({
      ok: 10,
      exhausted: 1,
    })
  })

  test('go on to another chain when one runs out in a race', async () => {
    const proofs = await inTurn(3, () => give(owner, agent, grant('*', { uses: 2 })))
    const outcomes = await Promise.all(Array.from({ length: 9 }, () => tries(agent, ...proofs)))
    expect(tally(outcomes)).toEqual({ ok: 6, exhausted: 3 })
  })

  test('are not renewed by passing the delegation on, or by encoding it anew', async () => {
    const proof = await give(owner, agent, grant('*', { uses: 2 }))
    expect(await triesWithBlocks(agent, reencoded(proof))).toBe('ok')
    expect(await tries(agent, proof)).toBe('ok')
    expect(await triesWithBlocks(agent, reencoded(proof))).toBe('exhausted')
    expect(await tries(peer, await give(agent, peer, grant('*', { uses: 100 }), { proofs: [proof] }))).toBe(
      'exhausted',
    )
    expect((await refusalOf(wire.call(agent, ...fetching(), under(proof)))).message).toContain(
      'allows 2 uses, and none is left',
    )
  })

  test('are not spent on a refusal, a dry run or staging, which all need one to be left', async () => {
    const options = under(await give(owner, agent, grant('publish/*', { uses: 1 })))
    const stage = (content) =>
      wire.stage(agent, { schema: publisher.schema, name: 'staged', content }, options)
    const dryRun = () => wire.call(agent, ...uploading('staged', { dryRun: true }), options)
    expect(await outcomeOf(wire.call(agent, ...uploading('one'), options))).toBe('RecordExists')
    await dryRun()
    const fields = { title: 'x', body: { '@type': 'handle', uri: await stage('first') } }
    await wire.call(agent, ...uploading('staged', { records: [{ name: 'staged', fields }] }), options)
    expect([await outcomeOf(dryRun()), await outcomeOf(stage('second'))]).toEqual(['exhausted', 'exhausted'])
  })

  test('are not spent while a chain without a count will do', async () => {
    const [counted, open] = [
      await give(owner, agent, grant('*', { uses: 1 })),
      await give(owner, agent, grant()),
    ]
    expect(await inTurn(2, () => tries(agent, counted, open))).toEqual(['ok', 'ok'])
    expect(await inTurn(2, () => tries(agent, counted))).toEqual(['ok', 'exhausted'])
  })

  test('are shared by the capabilities of a link that have the same number, and no others', async () => {
    const same = await give(owner, agent, [
      grant('content/fetch', { uses: 1 }),
      grant('publish/*', { uses: 1 }),
    ])
    expect(await tries(agent, same)).toBe('ok')
    expect(await outcomeOf(wire.call(agent, ...uploading('shared'), under(same)))).toBe('exhausted')
    const apart = await give(owner, agent, [grant('*', { uses: 2 }), grant('content/fetch', { uses: 1 })])
    expect(await inTurn(4, () => tries(agent, apart))).toEqual(['ok', 'ok', 'ok', 'exhausted'])
  })
})

describe('revocation', () => {
  const threeLinks = () => chainOf([owner, middle, peer, agent], [grant(), grant(), grant()])

  test.each([
    ['its issuer', () => middle, 'was revoked.'],
    ['the owner above it', () => owner, 'was revoked by did:key:'],
  ])('by %s ends a link and all below it, at once and on every instance', async (_, revoker, words) => {
    const links = await threeLinks()
    for (const { call } of wires) await call(agent, ...fetching(), under(links[2]))
    await revoke(revoker(), links[1])
    for (const { call } of wires) {
      const error = await refusalOf(call(agent, ...fetching(), under(links[2])))
      expect(error.details).toEqual({ reason: 'revoked', delegation: String(links[1].cid) })
      expect(error.message).toContain(words)
    }
    expect([await tries(peer, links[1]), await tries(middle, links[0])]).toEqual(['revoked', 'ok'])
    expect(await outcomeOf(revoke(revoker(), links[1]))).toBe('ok')
  })

  test('is refused to an outsider and to those below, and nothing is stored', async () => {
    const links = await threeLinks()
    const before = await tableItems(stack)
    for (const key of [stranger, peer, agent])
      expect(await outcomeOf(revoke(key, links[1]))).toBe('NotUpstream')
    expect(await outcomeOf(revoke(stranger, links[1], { with: publisher.did }))).toBe('audience')
    const planted = await give(stranger, middle, { can: '*', with: 'ucan:*' })
    const nb = { ucan: links[1].cid, proof: [planted.cid] }
    expect(await outcomeOf(wire.call(stranger, 'ucan/revoke', nb, { proofs: [links[1], planted] }))).toBe(
      'NotUpstream',
    )
    expect(await outcomeOf(revoke(owner, links[1], { proofs: [] }))).toBe('DelegationNotFound')
    expect(await tableItems(stack)).toEqual(before)
    expect(await tries(agent, links[2])).toBe('ok')
  })

  test('is refused to one whose delegation is only cited, or was forged', async () => {
    for (const cited of [
      await give(stranger, peer, grant()),
      await give(posingAs(stranger, middle), middle, grant()),
    ])
      expect(await outcomeOf(revoke(stranger, await give(middle, agent, grant(), { proofs: [cited] })))).toBe(
        'NotUpstream',
      )
  })

  test("is read in Storacha's form, with the blocks attached and the way up in nb.proof", async () => {
    const links = await threeLinks()
    const invocation = wire.invocation(owner, 'ucan/revoke', {
      ucan: links[2].cid,
      proof: [links[1].cid, links[0].cid],
    })
    for (const block of links[2].export()) invocation.attach(block)
    expect((await wire.send(invocation)).time).toBeGreaterThan(0)
    expect(await tries(agent, links[2])).toBe('revoked')
  })

  test('is not dodged by encoding the delegation anew', async () => {
    const proof = await give(owner, agent, grant())
    const disguises = [reencoded(proof), altered(proof, { fct: [] }), altered(proof, { nbf: 0 })]
    for (const disguise of disguises) expect(await triesWithBlocks(agent, disguise)).toBe('ok')
    await revoke(owner, proof)
    for (const disguise of disguises) expect(await triesWithBlocks(agent, disguise)).toBe('revoked')
  })

  test('of one proof does not mask a good one, beside it or higher up', async () => {
    const [bad, good] = await inTurn(2, () => give(owner, middle, grant()))
    await revoke(owner, bad)
    for (const proofs of [
      [bad, good],
      [good, bad],
    ]) {
      expect(await tries(middle, ...proofs)).toBe('ok')
      expect(await tries(agent, await give(middle, agent, grant(), { proofs }))).toBe('ok')
    }
  })

  test("by one publisher leaves another's rights in the same delegation", async () => {
    const other = await wire.newPublisher()
    const theirs = await give(other.key, middle, { can: '*', with: other.did })
    const proofs = [await give(owner, middle, grant()), theirs]
    const both = await give(middle, agent, { can: '*', with: 'ucan:*' }, { proofs })
    await revoke(other.key, both)
    expect(await outcomeOf(wire.call(agent, 'account/sales', {}, { with: other.did, proofs: [both] }))).toBe(
      'revoked',
    )
    expect(await tries(agent, both)).toBe('ok')
  })

  test('by the owner holds after a crowd of made-up revokers, whose list stays short', async () => {
    const crowd = await inTurn(12, newKey)
    const proofs = await Promise.all(
      [owner, ...crowd].map((key) => give(key, middle, { can: '*', with: key.did() })),
    )
    const leaf = await give(middle, agent, grant(), { proofs })
    for (const key of [...crowd, owner]) await revoke(key, leaf)
    expect(await tries(agent, leaf)).toBe('revoked')
    expect(Math.max(...(await tableItems(stack)).map(({ revokers }) => revokers?.size ?? 0))).toBe(8)
  })

  test('can be delegated, but never comes with a narrowed *', async () => {
    const victim = await give(owner, peer, grant())
    const asOwner = async (terms) => revoke(agent, victim, under(await give(owner, agent, terms), victim))
    expect(await outcomeOf(asOwner(grant('*', { uses: 9 })))).toBe('scope')
    expect(await outcomeOf(asOwner({ ...grant('ucan/revoke'), nb: { ucan: reencoded(victim).cid } }))).toBe(
      'scope',
    )
    expect(await tries(peer, victim)).toBe('ok')
    await asOwner({ ...grant('ucan/revoke'), nb: { ucan: victim.cid } })
    expect(await tries(peer, victim)).toBe('revoked')
  })

  test('is kept for as long as the delegation could be used', async () => {
    for (const expiration of [inSeconds(86_400 * 400), Infinity, 1e300]) {
      const known = new Set((await tableItems(stack)).map(({ pk }) => pk))
      const proof = await give(owner, agent, grant(), { expiration })
      await revoke(owner, proof)
      const [item] = (await tableItems(stack)).filter(({ pk }) => !known.has(pk))
      expect(item.expires).toBeGreaterThan(Math.min(expiration, inSeconds(86_400 * 365 * 100)))
      expect(await tries(agent, proof)).toBe('revoked')
    }
  })

  test('that cannot be read is an outage, and neither "revoked" nor a yes', async () => {
    const cutOff = await startService({ ...stack.settings, POSTERN_TABLE: 'missing' })
    const proof = await give(owner, agent, grant())
    const invocation = await wire
      .invocation(agent, ...uploading('x', { dryRun: true }), under(proof))
      .delegate()
    expect(await send(invocation, [proof], cutOff.url).finally(cutOff.stop)).toBe('ServiceUnavailable')
  })
})

describe('a replayed invocation', () => {
  const configure = (payTo) => wire.invocation(owner, 'account/configure', { payTo }).delegate()

  test('does not undo what was done since, under its own CID or another', async () => {
    const old = await configure(newWallet().address)
    expect(await send(old)).toBe('ok')
    expect(await send(await configure(publisher.payTo))).toBe('ok')
    expect([await send(old), await send(reencoded(old), [], twin.url)]).toEqual(
      Array(2).fill('InvocationReplayed'),
    )
    expect((await wire.get(`/publishers/${publisher.did}`)).payTo).toBe(publisher.payTo)
  })

  test('acts once and takes one use when its copies arrive together, at two instances and in one request', async () => {
    const proof = await give(owner, agent, grant('*', { uses: 2 }))
    const invocation = await wire.invocation(agent, ...uploading('copied'), under(proof)).delegate()
    const answers = await Promise.all(
      Array.from({ length: 8 }, (_, i) =>
        post([stack, twin][i % 2].url, bodyOf([invocation, reencoded(invocation)], [proof])),
      ),
    )
    expect(tally(answers.flat().map(wordFor))).toEqual({ ok: 1, InvocationReplayed: 15 })
    expect(await inTurn(2, () => tries(agent, proof))).toEqual(['ok', 'exhausted'])
  })

  test('is refused if it is a delegated fetch; an undelegated one writes nothing and is answered again', async () => {
    const proof = await give(owner, agent, grant())
    const delegated = await wire.invocation(agent, ...fetching(), under(proof)).delegate()
    expect(await inTurn(2, () => send(delegated, [proof]))).toEqual(['ok', 'InvocationReplayed'])
    const before = await tableItems(stack)
    const own = await wire.invocation(owner, ...fetching()).delegate()
    expect(await inTurn(2, () => send(own))).toEqual(['ok', 'ok'])
    expect(await tableItems(stack)).toEqual(before)
  })

  test('cannot be given a later expiry, other arguments or a new nonce', async () => {
    const invocation = await configure(publisher.payTo)
    const att = [{ ...invocation.capabilities[0], nb: { payTo: newWallet().address } }]
    for (const changes of [{ exp: inSeconds(600) }, { att }, { nnc: 'new' }, { fct: [{}] }, { v: '0.9.2' }])
      expect(await send(altered(invocation, changes))).toBe('signature')
  })
})

test('a block that does not match its CID is refused, also when the true one is known', async () => {
  const narrow = await give(owner, agent, grant('*', { fields: [] }))
  const wide = await give(owner, agent, grant())
  const invocation = await wire.invocation(agent, ...fetching(), under(narrow.cid)).delegate()
  const swapped = { cid: narrow.cid, bytes: wide.bytes }
  expect(await send(invocation, [swapped])).toBe('MalformedRequest')
  expect(await send(invocation, [narrow])).toBe('scope')
  expect(await send(invocation, [swapped])).toBe('MalformedRequest')
})

test('a proof that the service has seen counts only when it is sent, and only until it expires', async () => {
  const proof = await give(owner, agent, grant(), { expiration: inSeconds(300) })
  expect(await tries(agent, proof)).toBe('ok')
  expect(await tries(agent, proof.cid)).toBe('unproven')
  vi.useFakeTimers({ toFake: ['Date'], now: (proof.expiration - 1) * 1000 })
  expect(await tries(agent, proof)).toBe('ok')
  vi.setSystemTime(proof.expiration * 1000)
  expect((await refusalOf(wire.call(agent, ...fetching(), under(proof)))).message).toContain(
    "expired 0 seconds ago by the service's clock",
  )
})

describe("a client's clock", () => {
  /** What stock ucanto sends from a clock that is `off` seconds ahead, while the service's stands still. */
  function from(off) {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() })
    return wire.call(owner, ...fetching(), { notBefore: inSeconds(off), expiration: inSeconds(off + 30) })
  }

  test.each([-120, 120])('may be %i seconds off', async (off) =>
    expect(await outcomeOf(from(off))).toBe('ok'),
  )

  test.each([-151, 121, -86_400, 86_400])('is blamed when it is %i seconds off', async (off) => {
    const error = await refusalOf(from(off))
    expect(error.name).toBe('InvocationExpired')
    expect(error.message).toMatch(
      /The service's clock says \d{4}-.*: check yours, which may be 2 minutes off/,
    )
  })
})

describe('a service under a did:web, with no word on who may publish', () => {
  const WEB = 'did:web:postern.example'
  let deployed
  let closed
  let operator

  beforeAll(async () => {
    const { POSTERN_OPEN: _, ...settings } = stack.settings
    deployed = await startService({ ...settings, POSTERN_DID: WEB })
    closed = await openWire(deployed.url)
    operator = ed25519.parse(settings.POSTERN_SERVICE_KEY)
  })
  afterAll(() => deployed.stop())

  const registers = (key, options) =>
    outcomeOf(closed.call(key, 'schema/register', { name: crypto.randomUUID(), definition: NOTES }, options))
  const admit = (key, admitted) => closed.call(operator, 'operator/admit', { publisher: key.did(), admitted })

  test('answers to both its names, signing as the one that was addressed, and to no other', async () => {
    const key = Verifier.parse(closed.info.key)
    for (const audience of [key, key.withDID(WEB)]) {
      const [receipt] = await closed.connection.execute(closed.invocation(owner, ...fetching(), { audience }))
      expect([receipt.out.error, receipt.issuer.did()]).toEqual([undefined, audience.did()])
      expect(await receipt.verifySignature(audience)).toEqual({ ok: {} })
    }
    for (const audience of [stranger, key.withDID('did:web:postern.example.evil')])
      expect(await outcomeOf(closed.call(owner, ...fetching(), { audience }))).toBe('WrongAudience')
  })

  test('is closed to publishers, but not to buyers', async () => {
    const key = await newKey()
    expect(await registers(key)).toBe('NotAdmitted')
    expect(await outcomeOf(closed.call(key, ...uploading('x')))).toBe('NotAdmitted')
    expect(await outcomeOf(closed.call(key, 'account/configure', { payTo: publisher.payTo }))).toBe(
      'NotAdmitted',
    )
    expect(await outcomeOf(closed.stage(key, { schema: publisher.schema, name: 'x', content: 'x' }))).toBe(
      'NotAdmitted',
    )
    const buyer = await newBuyer(stack)
    expect((await closed.register({ ...(await closed.offer(buyer, record)), selfPay: true })).status).toBe(
      'pending',
    )
  })

  test('admits a publisher, and so their agents, until that is taken back', async () => {
    const key = await newKey()
    const asAgent = { with: key.did(), proofs: [await give(key, agent, { can: '*', with: key.did() })] }
    await admit(key, true)
    expect([await registers(key), await registers(agent, asAgent), await registers(agent)]).toEqual([
      'ok',
      'ok',
      'NotAdmitted',
    ])
    await closed.call(key, 'account/configure', { payTo: publisher.payTo })
    await closed.call(key, ...uploading('left'))
    await admit(key, false)
    expect([await registers(key), await registers(agent, asAgent)]).toEqual(['NotAdmitted', 'NotAdmitted'])
    await closed.call(key, 'account/configure', { payTo: newWallet().address })
    await closed.call(key, 'publish/remove', { schema: publisher.schema, names: ['left'] })
  })

  test('takes orders from nobody but its operator', async () => {
    const opens = (key, options) => outcomeOf(closed.call(key, 'operator/open', { open: true }, options))
    expect(await opens(stranger)).toBe('unrelated')
    expect(await opens(stranger, { with: WEB })).toBe('unproven')
    expect(await opens(stranger.withDID(WEB))).toBe('signature')
    const narrowed = await give(operator, stranger, { can: '*', with: WEB, nb: { limits: { uses: 1 } } })
    expect(await opens(stranger, { with: WEB, proofs: [narrowed] })).toBe('scope')
    expect(await registers(stranger)).toBe('NotAdmitted')
  })

  test("lets an operator's deputy admit, until revoked under the service's other name", async () => {
    const proof = await give(operator.withDID(WEB), agent, { can: 'operator/admit', with: WEB })
    const nb = { publisher: peer.did(), admitted: true }
    const admits = () => outcomeOf(closed.call(agent, 'operator/admit', nb, { with: WEB, proofs: [proof] }))
    expect(await admits()).toBe('ok')
    await closed.call(operator, 'ucan/revoke', { ucan: proof.cid }, { proofs: [proof] })
    expect(await admits()).toBe('revoked')
  })

  test('opens to all but those who were turned away, and closes again', async () => {
    const banned = await newKey()
    await admit(banned, false)
    await admit(owner, true)
    await closed.call(operator.withDID(WEB), 'operator/open', { open: true })
    expect([await registers(stranger), await registers(banned)]).toEqual(['ok', 'NotAdmitted'])
    await closed.call(operator, 'operator/open', { open: false })
    expect([await registers(stranger), await registers(owner)]).toEqual(['NotAdmitted', 'ok'])
  })
})
