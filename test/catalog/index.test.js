import { jobOptions } from '@postern/functions/options'
import { mergeDue, sweep } from '@postern/service/catalog/merge'
import { placeByPrice } from '@postern/service/catalog/places'
import { rollForward } from '@postern/service/catalog/roll-forward'
import { createJobContext } from '@postern/service/context'
import { readerOf } from '@postern/web/catalogue/read'
import { search as browse, findRecords } from '@postern/web/catalogue/search'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { instance, readAll, refused, upload } from '../support/catalog.js'
import { dynamoDbError, startProxies } from '../support/proxies.js'
import { startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { openWire } from '../support/wire.js'
import { writeUnitsIn } from '../support/write-units.js'

let stack
let wire
let context
beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  context = createJobContext(jobOptions(stack.settings))
})
afterAll(() => stack.stop())

const DENIED = dynamoDbError('AccessDeniedException')
const TITLES = { title: { '@type': 'string' } }
const numbered = (count, first = 0) => Array.from({ length: count }, (_, i) => `r${1000 + first + i}`)
const titled = (names, title) => Object.fromEntries(names.map((name) => [name, { title }]))
const find = (query, by = wire) => readAll(by, '/records', 'records', { limit: 100, ...query })
const namesOf = async (...query) => (await find(...query)).map(({ name }) => name)
const entries = async () => (await context.segments.list()).reduce((sum, { entries }) => sum + entries, 0)

test('a merge that is cut off at any write loses nothing, and its leftovers are cleared away', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const unmerging = await instance(stack, { rule: ({ name }) => name === 'PutItem index-lease' && DENIED })
  const names = numbered(8)
  for (const name of names) await upload(unmerging, publisher, titled([name], 'merged'))
  expect(await context.segments.list()).toHaveLength(8)

  let left
  const proxies = await startProxies(
    stack.settings,
    ({ name }) => /^(Put|Delete|BatchWrite)Item (segment|index$)/.test(name) && left-- <= 0 && DENIED,
  )
  const { segments } = createJobContext(jobOptions({ ...stack.settings, ...proxies.settings }))
  for (const writes of [0, 1, 2, 3, 13, 100]) {
    left = writes
    await mergeDue(segments, Number.POSITIVE_INFINITY).catch(({ name }) =>
      expect(name).toBe('ServiceUnavailable'),
    )
    expect(await namesOf({ q: 'merged', limit: 3 })).toEqual(names)
  }
  await proxies.stop()
  const listed = await context.segments.list()
  expect(listed.length).toBeLessThan(8)

  const stored = async () => (await tableItems(stack)).filter(({ pk }) => pk.startsWith('segment#'))
  const before = await stored()
  const notes = before.filter(({ sk }) => sk === 'note')
  for (const { pk, sk } of notes) await context.segments.clear({ pk, sk }, Date.now())
  expect(await stored()).toEqual(before)
  for (const { pk, sk } of notes) await context.segments.clear({ pk, sk }, Date.now() + 3_600_000)
  expect(await stored()).toHaveLength(listed.reduce((sum, { pages }) => sum + pages, 0))
  expect(await namesOf({ q: 'merged' }, await instance(stack))).toEqual(names)
})

test('the job sweeps out what changes have outdated', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const names = numbered(300)
  await upload(wire, publisher, titled(names, 'swept'))
  await wire.call(publisher.key, 'publish/remove', { schema: publisher.schema, names: names.slice(0, 100) })
  const before = await entries()
  expect((await stack.runJob()).failed).toBe(0)
  expect(await entries()).toBeLessThanOrEqual(before - 100)
  expect(await namesOf({ q: 'swept' })).toEqual(names.slice(100))
})

test('a record stays findable through merges and sweeps while its change is cut off', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const names = numbered(100)
  await upload(wire, publisher, titled(names, 'steady before'))
  const down = await instance(stack, { rule: ({ name }) => name === 'PutItem record' && DENIED })
  const change = (by) => upload(by, publisher, titled(names, 'steady after'), { overwrite: true, price: '7' })
  // Each try adds a segment, until a merge is due.
  for (let tries = 0; tries < 7; tries++) await refused(change(down), 'ServiceUnavailable')
  await mergeDue(context.segments, Number.POSITIVE_INFINITY)
  await sweep(context.segments, () => true)
  expect(await namesOf({ q: 'steady before' })).toEqual(names)

  const before = await entries()
  expect((await stack.runJob()).failed).toBe(0)
  expect(await namesOf({ q: 'steady after' })).toEqual(names)
  expect(await entries()).toBeLessThanOrEqual(before - 100)
})

test('records of 150 words cost a few write units each', async () => {
  const calls = []
  const watched = await instance(stack, { rule: (call) => void calls.push(call) })
  const publisher = await wire.newPublisher(TITLES)
  const text = (name) => ({ title: Array.from({ length: 150 }, (_, i) => `${name}w${i}`).join(' ') })
  await upload(watched, publisher, Object.fromEntries(numbered(20).map((name) => [name, text(name)])))
  expect(writeUnitsIn(calls) / 20).toBeLessThan(6)
  expect(await namesOf({ q: 'r1007w149' })).toEqual(['r1007'])
})

test('a request stops when it has spent its write units, and the next goes on from there', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const down = await instance(stack, { rule: ({ name }) => name === 'BatchWriteItem record' && DENIED })
  await refused(upload(down, publisher, titled(numbered(150), 'rationed')), 'ServiceUnavailable')
  const { schemaId } = await wire.get(`/schemas/${publisher.schema}`)
  const request = async () =>
    rollForward(context, await context.heads.get(schemaId, publisher.did), { units: 100 })
  await refused(request(), 'ServiceUnavailable')
  expect(await find({ q: 'rationed' })).toHaveLength(100)
  await request()
  expect(await find({ q: 'rationed' })).toHaveLength(150)
})

// test/compat has a table that the release itself wrote. This one is made up, to be larger than one read.
test('records of the first format stay findable while the job indexes them, past a crash and an upload', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const { schema } = publisher
  const names = numbered(1100)
  for (const some of [names.slice(0, 1000), names.slice(1000)])
    await upload(wire, publisher, titled(some, 'older'))
  const postings = (await find({ schema })).flatMap((record) =>
    ['all', `schema:${schema}`].map((list) => ({ pk: `list#${list}`, sk: `${placeByPrice(record)}\u00011` })),
  )
  await context.table.putMany(postings)
  await context.table.deleteMany((await context.segments.list()).map(({ id }) => ({ pk: 'index', sk: id })))

  let deletes = 10
  const upgraded = await instance(stack, {
    rule: ({ name }) => name === 'BatchWriteItem list' && deletes-- <= 0 && DENIED,
  })
  const late = () => namesOf({ schema, q: 'r209', prefix: true }, upgraded)
  expect(await late()).toEqual(names.slice(-10))
  await refused(upgraded.get(`/records?schema=${schema}&sort=newest`), 'ServiceUnavailable')
  const read = readerOf(async (path) => {
    const response = await fetch(upgraded.url + path)
    return { status: response.status, body: await response.text() }
  })
  const browsed = await browse(read, new URLSearchParams({ schema }))
  expect([browsed.query.sort, browsed.records.length]).toEqual(['price', 24])
  expect((await findRecords(read, { schema, sort: 'newest' }, 3)).records).toHaveLength(3)

  expect((await upgraded.runJob()).failed).toBe(1)
  await upload(wire, publisher, titled(['r2095'], 'newer'), { overwrite: true })
  expect(await namesOf({ schema }, upgraded)).toEqual(names)
  const newest = async () => (await upgraded.get(`/records?schema=${schema}&sort=newest&limit=2`)).records
  expect(await newest()).toMatchObject([{ name: 'r2095' }, { name: 'r2000' }])

  expect((await stack.runJob()).failed).toBe(0)
  expect(await late()).toEqual(names.slice(-10))
  upgraded.calls.length = 0
  expect(await newest()).toMatchObject([{ name: 'r2095' }, { name: 'r2000' }])
  expect(upgraded.calls).not.toContain('Query list')
})
