import { createServer } from '@postern/service'
import * as Client from '@ucanto/client'
import { CAR as Archive } from '@ucanto/core'
import { Verifier } from '@ucanto/principal'
import * as Server from '@ucanto/server'
import { CAR } from '@ucanto/transport'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startStack } from '../support/stack.js'
import { bodyOf, give, post, receiptsIn, wordFor } from '../support/ucan.js'
import { newKey, openWire } from '../support/wire.js'

const { Schema, capability, provide, ok, fail } = Server
const own = (can, handler) =>
  provide(
    capability({ can, with: Schema.did(), nb: Schema.struct({ text: Schema.string().optional() }) }),
    handler,
  )
const service = {
  note: {
    count: own('note/count', ({ capability }) => ({ ok: { length: capability.nb.text.length } })),
    fork: own('note/fork', ({ invocation }) => ok({}).fork(invocation.cid)),
    fail: own('note/fail', () => fail('Not today')),
    nest: own('note/nest', () => ({ error: { name: 'Nested', code: 7, cause: fail('inner').error } })),
    crash: own('note/crash', () => Promise.reject(new Error('a password'))),
    garble: own('note/garble', () => ({ ok: { value: Number.NaN } })),
  },
}
const MARK = 'words that only the request holds'

const [owner, agent] = await Promise.all([newKey(), newKey()])
let stack
let wire
let server

beforeAll(async () => {
  stack = await startStack({ service, settings: { POSTERN_DID: 'did:web:shop.example' } })
  wire = await openWire(stack.url)
  server = createServer(stack.apiOptions())
})
afterAll(() => stack.stop())

const invocation = (issuer, can, { nb = { text: MARK }, ...options } = {}) =>
  Client.invoke({
    issuer,
    audience: server.id,
    nonce: crypto.randomUUID(),
    capability: { can, with: owner.did(), nb },
    ...options,
  })
const counts = async (...proofs) =>
  wordFor((await server.run(invocation(agent, 'note/count', { proofs }))).out)
const everything = { can: '*', with: owner.did() }

test("a stock client connects in process, to Postern's abilities and one's own, under either name", async () => {
  const key = Verifier.parse(wire.info.key)
  for (const audience of [server.id, key]) {
    const connection = Client.connect({ id: audience, codec: CAR.outbound, channel: server })
    const receipts = await connection.execute(
      invocation(owner, 'account/sales', { nb: {}, audience }),
      invocation(owner, 'note/count', { audience }),
      invocation(owner, 'note/fork', { audience }),
    )
    expect(receipts.map(({ out }) => out)).toEqual([
      { ok: { sales: [] } },
      { ok: { length: MARK.length } },
      { ok: {} },
    ])
    expect(receipts[2].fx.fork).toHaveLength(1)
    for (const receipt of receipts) {
      expect(receipt.issuer.did()).toBe(audience.did())
      expect(await receipt.verifySignature(key)).toEqual({ ok: {} })
    }
  }
})

test("another ucanto server can borrow Postern's methods, with their checks", async () => {
  const other = Server.create({
    id: server.id,
    codec: CAR.inbound,
    service: server.service,
    validateAuthorization: () => ({ ok: {} }),
  })
  const sales = async (issuer) =>
    wordFor((await other.run(invocation(issuer, 'account/sales', { nb: {} }))).out)
  expect([await sales(owner), await sales(agent)]).toEqual(['ok', 'unproven'])
})

test.each([
  ['note/count', owner, undefined],
  ['note/count', agent, { name: 'Unauthorized' }],
  ['note/fail', owner, { message: 'Not today' }],
  ['note/nest', owner, { name: 'Nested', code: 7, cause: { message: 'inner' } }],
  ['note/crash', owner, { name: 'InternalError' }],
  ['note/garble', owner, { name: 'InternalError' }],
  ['note/none', owner, { name: 'UnknownAbility' }],
  ['account/constructor', owner, { name: 'UnknownAbility' }],
  ['account/sales', owner, { name: 'InvalidArguments' }],
])('a receipt for %s holds no stack and no copy of the request (%#)', async (can, issuer, error) => {
  const body = bodyOf([await invocation(issuer, can).delegate()])
  const response = await fetch(stack.url, {
    method: 'POST',
    headers: { 'content-type': CAR.contentType },
    body,
  })
  const bytes = new Uint8Array(await response.arrayBuffer())
  expect(receiptsIn(bytes)[0].out).toMatchObject(error ? { error } : { ok: {} })
  expect(Archive.decode(bytes).blocks.size).toBe(2)
  expect(Buffer.from(bytes).toString('latin1')).not.toMatch(new RegExp(`stack|\\.[jt]s:\\d|password|${MARK}`))
  expect(JSON.stringify(stack.logs)).not.toMatch(/password/)
})

test("one's own abilities honour revocations, and no delegation with limits", async () => {
  const [first, second] = [await give(owner, agent, everything), await give(owner, agent, everything)]
  expect(await counts(first)).toBe('ok')
  expect(await counts(await give(owner, agent, { ...everything, nb: { limits: { uses: 1 } } }))).toBe('scope')
  await wire.call(owner, 'ucan/revoke', { ucan: first.cid }, { proofs: [first] })
  expect([await counts(first), await counts(second)]).toEqual(['revoked', 'ok'])
  await wire.call(owner, 'ucan/revoke-all', { audience: agent.did() })
  expect(await counts(second)).toBe('revoked')
})

test("a wildcard that is pinned to something of Postern's grants none of one's own abilities", async () => {
  const helper = await newKey()
  const under = async (nb) => {
    const proofs = [await give(owner, helper, { ...everything, nb })]
    return wordFor((await server.run(invocation(helper, 'note/count', { proofs }))).out)
  }
  expect([await under({ schema: 'tides' }), await under({ text: MARK })]).toEqual(['scope', 'ok'])
})

test('a lattice of proofs never reaches the stock validator', async () => {
  const layers = [[]]
  while (layers.length <= 10) {
    const proofs = layers.at(-1).map(({ cid }) => cid)
    layers.push([
      await give(agent, agent, everything, { proofs }),
      await give(agent, agent, everything, { proofs }),
    ])
  }
  const top = await invocation(agent, 'note/count', {
    proofs: layers.at(-1).map(({ cid }) => cid),
  }).delegate()
  expect(wordFor((await post(stack.url, bodyOf([top], layers.flat())))[0])).toBe('LimitExceeded')
})

test("an ability of one's own cannot take the place of Postern's", () => {
  const method = service.note.count
  for (const taken of [
    { content: { fetch: method } },
    { content: method },
    { content: { fetch: { more: method } } },
  ])
    expect(() => createServer({ ...stack.apiOptions(), service: taken })).toThrow(
      /collides with Postern's content\/fetch/,
    )
})
