import { limits } from '@postern/capabilities/limits'
import { checkRecord } from '@postern/capabilities/record'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startProxy } from '../support/proxies.js'
import { startService, startStack } from '../support/stack.js'
import { altered, blockOf, bodyOf, chainOf, give, post, quickKey, tally, wordFor } from '../support/ucan.js'
import { inSeconds, openWire, sha256 } from '../support/wire.js'

let stack
let proxy
let service
let wire
let publisher
let agent
/** The service's calls of DynamoDB since the last request began. */
const calls = []

beforeAll(async () => {
  stack = await startStack()
  proxy = await startProxy(
    'dynamodb',
    stack.settings.POSTERN_DYNAMODB_ENDPOINT,
    (call) => void calls.push(call),
  )
  service = await startService({ ...stack.settings, POSTERN_DYNAMODB_ENDPOINT: proxy.url })
  wire = await openWire(service.url)
  publisher = await wire.newPublisher({
    value: { '@type': 'array | null' },
    text: { '@type': 'string | null' },
    body: { '@type': 'handle | null' },
  })
  agent = await quickKey()
})
afterAll(() => service.stop().then(proxy.stop).then(stack.stop))

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i))
const grant = (more) => ({ can: '*', with: publisher.did, ...more })
const own = (can, nb, options) => wire.invocation(publisher.key, can, nb, options).delegate()
const sales = (options) => own('account/sales', {}, options)
const dryRun = (records) =>
  own('publish/upload', { schema: publisher.schema, price: '1', dryRun: true, records })
const holding = (fields) => dryRun([{ name: 'one', fields }])
const nested = (depth) => (depth === 0 ? 0 : [nested(depth - 1)])

function send(invocations, proofs) {
  calls.length = 0
  return post(service.url, bodyOf([invocations].flat(), proofs))
}

/** A dry run by the agent, which cites `cited` and carries `blocks`. */
async function asAgent(cited, blocks = cited) {
  const nb = { schema: publisher.schema, price: '1', dryRun: true, records: [{ name: 'one', fields: {} }] }
  const options = { with: publisher.did, proofs: cited.map(({ cid }) => cid) }
  return send(await wire.invocation(agent, 'publish/upload', nb, options).delegate(), blocks)
}
const delegations = (count) => Promise.all(times(count, () => give(publisher.key, agent, grant())))

describe('each limit lets its own value through, and refuses one more by name before any store is asked', () => {
  test.each([
    [
      'bytes a request',
      limits.requestBytes,
      async (size) => {
        const invocation = await sales()
        const padded = (length) => [blockOf(new Uint8Array(length))]
        const overhead = bodyOf([invocation], padded(3e6)).length - 3e6
        return send(invocation, padded(size - overhead))
      },
    ],
    ['invocations a request', 16, async (count) => send(await Promise.all(times(count, () => sales())))],
    [
      'links a chain',
      8,
      async (count) => {
        const links = await chainOf(
          [publisher.key, ...times(count, () => agent)],
          times(count, () => grant()),
        )
        return asAgent(links.slice(-1), links)
      },
    ],
    ['proofs an invocation', 64, async (count) => asAgent(await delegations(count))],
    [
      'proofs an invocation',
      64,
      async (count) => {
        const above = await delegations(count - 1)
        const leaf = await give(agent, agent, grant(), { proofs: above.map(({ cid }) => cid) })
        return asAgent([leaf], [leaf, ...above])
      },
    ],
    [
      'capabilities a delegation',
      32,
      async (count) =>
        asAgent([
          await give(
            publisher.key,
            agent,
            times(count, () => grant()),
          ),
        ]),
    ],
    [
      'records an upload',
      1000,
      async (count) => send(await dryRun(times(count, (i) => ({ name: `r${i}`, fields: {} })))),
    ],
  ])('%s: %i', async (what, limit, attempt) => {
    expect(new Set((await attempt(limit)).map(wordFor))).toEqual(new Set(['ok']))
    const [{ error }] = await attempt(limit + 1)
    expect(error).toMatchObject({ name: 'LimitExceeded', limit })
    expect(error.message).toContain(`limit of ${limit} ${what}`)
    expect(calls).toEqual([])
  })

  test("an invocation's expiry", async () => {
    expect((await send(await sales({ expiration: inSeconds(900) }))).map(wordFor)).toEqual(['ok'])
    for (const expiration of [inSeconds(1020), Infinity]) {
      const [{ error }] = await send(await sales({ expiration }))
      expect(error).toMatchObject({
        name: 'LimitExceeded',
        message: expect.stringContaining('15 minutes ahead'),
      })
      expect(calls).toEqual([])
    }
  })
})

test.each([
  ['names a removal', () => own('publish/remove', { schema: 'x', names: times(1001, String) })],
  ['blobs an invocation', () => own('publish/blob/begin', { schema: 'x', blobs: times(101, () => ({})) })],
  ['levels of nesting', async () => altered(await sales(), { fct: nested(60) })],
  ['levels of nesting', () => blockOf(new Uint8Array(1e6).fill(0x81))],
  [
    'values a request',
    () => blockOf(Buffer.concat([Buffer.from('9a000f4240', 'hex'), Buffer.alloc(1e6, 0x40)])),
  ],
])('too many %s are refused by name', async (what, make) => {
  const [{ error }] = await send(await make())
  expect(error).toMatchObject({ name: 'LimitExceeded', message: expect.stringContaining(what) })
  expect(calls).toEqual([])
})

test('a record may nest 16 deep and have 64 KB, and no more', async () => {
  const text = (bytes) => ({ text: 'x'.repeat(bytes - '{"text":""}'.length) })
  for (const fields of [{ value: nested(15) }, text(65_536)])
    expect((await send(await holding(fields))).map(wordFor)).toEqual(['ok'])
  for (const [fields, words] of [
    [{ value: nested(16) }, 'limit of 16'],
    [text(65_537), 'limit of 65536 bytes'],
    [{ text: `a${'\u0301\u0316'.repeat(500)}` }, 'combining marks'],
  ]) {
    const [{ error }] = await send(await holding(fields))
    expect(error).toMatchObject({ name: 'InvalidRecords', message: expect.stringContaining(words) })
  }
})

test('a chain that is too long does not mask a short one', async () => {
  const long = await chainOf(
    [publisher.key, ...times(9, () => agent)],
    times(9, () => grant()),
  )
  const leaf = await give(agent, agent, grant(), { proofs: [long[8].cid, long[0].cid] })
  expect((await asAgent([leaf], [leaf, ...long])).map(wordFor)).toEqual(['ok'])
})

test('a short chain that is revoked does not let one that is too long through', async () => {
  const long = await chainOf(
    [publisher.key, ...times(8, () => agent)],
    times(8, () => grant()),
  )
  const [short] = await delegations(1)
  const leaf = await give(agent, agent, grant(), { proofs: [long[7].cid, short.cid] })
  await send(await own('ucan/revoke', { ucan: short.cid }), [short])
  expect((await asAgent([leaf], [leaf, short, ...long])).map(wordFor)).toEqual(['revoked'])
})

test('a graph of 8^8 chains, all revoked, costs one read and gets a short answer', async () => {
  const layers = [await delegations(8)]
  while (layers.length < 8) {
    const proofs = layers.at(-1).map(({ cid }) => cid)
    layers.push(await Promise.all(times(8, () => give(agent, agent, grant(), { proofs }))))
  }
  await send(await Promise.all(layers[0].map(({ cid }) => own('ucan/revoke', { ucan: cid }))), layers[0])
  const [out] = await asAgent(layers[7], layers.flat())
  expect(wordFor(out)).toBe('revoked')
  expect(JSON.stringify(out).length).toBeLessThan(500)
  expect(calls.map(({ name }) => name)).toEqual(['BatchGetItem delegation'])
})

test('sixteen long lists of problems still fit one answer', async () => {
  const fields = Object.fromEntries(times(20, (i) => [`f${i}`, 0]))
  const records = times(50, (i) => ({ name: `${i}`.padEnd(500, 'x'), fields }))
  const answers = await send(await Promise.all(times(16, () => dryRun(records))))
  expect(tally(answers.map(wordFor))).toEqual({ InvalidRecords: 16 })
  expect(answers[0].error.problems.length).toBeGreaterThan(100)
  expect(JSON.stringify(answers).length).toBeLessThan(limits.requestBytes)
})

test("a stranger's removal of a thousand names reads no record", async () => {
  const nb = { schema: publisher.schema, names: times(1000, String) }
  const answers = await send(await wire.invocation(agent, 'publish/remove', nb).delegate())
  expect(answers.map(wordFor)).toEqual(['ResourceNotFound'])
  expect(calls.filter(({ name }) => name.endsWith(' record'))).toEqual([])
})

test('a refusal for an unknown upload opens none of the others', async () => {
  const blob = { field: 'body', size: 1, sha256: sha256('x'), contentType: 'text/plain' }
  const blobs = times(20, (i) => ({ ...blob, name: `b${i}` }))
  blobs[19].upload = `${'0'.repeat(32)}.${'0'.repeat(32)}`
  const answers = await send(await own('publish/blob/begin', { schema: publisher.schema, blobs }))
  expect(answers.map(wordFor)).toEqual(['UploadNotFound'])
  expect(calls.map(({ name }) => name).filter((name) => /^Put.* (?!invocation|service)/.test(name))).toEqual(
    [],
  )
})

test('an address or an ETag of the wrong form is refused as such, and not as a fault', async () => {
  expect((await send(await own('account/configure', { payTo: 'me' }))).map(wordFor)).toEqual([
    'InvalidArguments',
  ])
  const [{ key, schema }, place] = [publisher, { name: 'etag', field: 'body' }]
  const blobs = [{ ...place, size: 1, sha256: sha256('x'), contentType: 'text/plain' }]
  const [{ upload }] = (await wire.call(key, 'publish/blob/begin', { schema, blobs })).blobs
  for (const etag of ['0xff', 'abc', '"abc']) {
    const finish = await own('publish/blob/finish', { schema, blobs: [{ ...place, upload, etags: [etag] }] })
    expect((await send(finish)).map(wordFor)).toEqual(['UploadMismatch'])
  }
})

test('a long array of objects does not cost its length times the size of their definition', () => {
  let looks = 0
  const field = new Proxy({}, { get: () => ++looks && 'string | null' })
  const items = Object.fromEntries(times(100, (i) => [`f${i}`, field]))
  const fields = { list: times(1000, () => ({})) }
  expect(checkRecord({ list: { '@type': 'array', items } }, { name: 'one', fields }).problems).toEqual([])
  expect(looks).toBe(100)
})
