import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { instance, readAll, refused, upload } from '../support/catalog.js'
import { dynamoDbError } from '../support/proxies.js'
import { startStack } from '../support/stack.js'
import { openWire } from '../support/wire.js'

let stack
let wire
beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
})
afterAll(() => stack.stop())

const TITLES = { title: { '@type': 'string' } }
const find = (query, by = wire) => readAll(by, '/records', 'records', query)
const namesOf = async (query) => (await find(query)).map(({ name }) => name)

describe('in a catalogue of several publishers, with changes and removals,', () => {
  /** Each word in its spellings. The naive filter goes by these rows, and knows nothing of Unicode. */
  const WORDS = [
    ['cafe', 'Caf\u00e9', 'CAFE\u0301'],
    ['strasse', 'Straße'],
    ['tide', 'TIDE'],
    ['tides'],
    ['οδος', 'ΟΔΌΣ'],
    ['oresund', 'Øresund'],
    ['7'],
  ]
  const PRICES = ['0', '1', '9', '10', '99', '250000', String(2n ** 200n)]
  // These sort differently in UTF-16 and in UTF-8, and some begin with others.
  const MARKS = ['-', '--', '-!', ' ', '~', '\uffee', '\u{1f30a}', '#']
  const DEFINITION = { ...TITLES, year: { '@type': 'number | null' }, tags: { '@type': 'array' } }

  const word = fc.constantFrom(...WORDS.flat())
  const rowOf = (spelling) => WORDS.findIndex((row) => row.includes(spelling))
  const draft = fc.record({
    words: fc.array(word, { maxLength: 5, size: 'max' }),
    year: fc.constantFrom(null, 1999, 2026),
    tags: fc.array(word, { maxLength: 2 }),
    price: fc.constantFrom(...PRICES),
  })
  const model = new Map()
  let shelves

  beforeAll(async () => {
    const [one, two] = [await wire.newPublisher(DEFINITION), await wire.newPublisher(DEFINITION)]
    shelves = [one, two, { ...two, schema: one.schema }]
    const names = MARKS.flatMap((first) => MARKS.map((second) => first + second))
    for (const [seed, { key, did: owner, schema }] of shelves.entries()) {
      for (const [round, every] of [1, 4].entries()) {
        const chosen = [...new Set(names)].filter((_, i) => i % every === 0 && (seed === 0 || i < 36))
        const drafts = fc.sample(draft, { seed: seed * 2 + round, numRuns: chosen.length, unbiased: true })
        const records = drafts.map(({ words, year, tags, price }, i) => ({
          name: chosen[i],
          price,
          fields: { title: words.join(', '), year, tags },
        }))
        const nb = { schema, records, price: '1', overwrite: true }
        const { resources } = await wire.call(key, 'publish/upload', nb)
        for (const [i, resource] of resources.entries())
          model.set(resource, { ...drafts[i], resource, owner, schema, name: chosen[i] })
      }
      const gone = [...model.values()].filter(
        (one, i) => one.owner === owner && one.schema === schema && i % 9 === 0,
      )
      await wire.call(key, 'publish/remove', { schema, names: gone.map(({ name }) => name) })
      for (const { resource } of gone) model.delete(resource)
    }
  })

  function naive({ words = [], year, tag, owner, schema, minPrice, maxPrice }) {
    const has = (spellings, wanted) => spellings.map(rowOf).includes(rowOf(wanted))
    const byName = owner && schema && words.length === 0 && !year && !tag && !minPrice && !maxPrice
    const bytes = ({ name, resource }) => Buffer.from(`${name}\0${resource}`)
    return [...model.values()]
      .filter(
        (record) =>
          words.every((wanted) => has([...record.words, ...record.tags], wanted)) &&
          (!tag || has(record.tags, tag)) &&
          (!year || record.year === year) &&
          (!owner || record.owner === owner) &&
          (!schema || record.schema === schema) &&
          (!minPrice || BigInt(record.price) >= BigInt(minPrice)) &&
          (!maxPrice || BigInt(record.price) <= BigInt(maxPrice)),
      )
      .sort((a, b) => (byName ? 0 : Number(BigInt(a.price) - BigInt(b.price))) || bytes(a).compare(bytes(b)))
      .map(({ resource }) => resource)
  }

  test('every search gives, page by page, what a naive filter gives', async () => {
    const sometimes = (arbitrary, weight = 1) =>
      fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, { arbitrary, weight })
    const price = sometimes(fc.constantFrom(...PRICES, '5', '100'))
    const query = fc.record({
      words: sometimes(fc.array(word, { maxLength: 3 }), 3),
      year: sometimes(fc.constantFrom(1999, 2026)),
      tag: sometimes(word),
      owner: sometimes(fc.constantFrom(...shelves.map(({ did }) => did)), 3),
      schema: sometimes(fc.constantFrom(...shelves.map(({ schema }) => schema)), 3),
      minPrice: price,
      maxPrice: price,
    })
    let found = 0
    async function agrees(asked, pages) {
      const { words, year, tag, ...rest } = asked
      const expected = naive(asked)
      const limit = Math.min(100, Math.ceil(expected.length / pages) || 1)
      const given = { ...rest, q: words?.join(' '), 'field.year': year, 'field.tags': tag, limit }
      const records = await find(Object.entries(given).filter(([, value]) => value !== undefined))
      expect(records.map(({ resource }) => resource)).toEqual(expected)
      found += expected.length
    }
    await fc.assert(fc.asyncProperty(query, fc.integer({ min: 1, max: 5 }), agrees), {
      seed: 1,
      numRuns: 70,
      unbiased: true,
      examples: [
        [{}, 7],
        [{ owner: shelves[0].did, schema: shelves[0].schema }, 9],
        [{ words: WORDS.map(([first]) => first) }, 1],
      ],
    })
    expect(found).toBeGreaterThan(700)
  })

  test('a rare word costs a read of its own records, and not of the rest', async () => {
    await upload(wire, shelves[0], { needle: { title: 'Tide of the needle', tags: [] } })
    let read = 0
    const watched = await instance(stack, {
      rule({ name, input }) {
        if (name === 'BatchGetItem record') read += input.RequestItems[stack.table].Keys.length
      },
    })
    expect(await find({ q: 'tide needle', schema: shelves[0].schema }, watched)).toHaveLength(1)
    expect([read, new Set(watched.calls)]).toEqual([1, new Set(['Query list', 'BatchGetItem record'])])
  })
})

test('lists that are longer than one read are intersected to their ends', async () => {
  const publisher = await wire.newPublisher({ a: { '@type': 'boolean' }, b: { '@type': 'boolean' } })
  const both = [0, 198, 199, 200, 201, 202, 229]
  const records = Array.from({ length: 230 }, (_, i) => [
    '-'.repeat(i + 1),
    { a: i % 2 === 0 || both.includes(i), b: i % 2 === 1 || both.includes(i) },
  ])
  await upload(wire, publisher, Object.fromEntries(records))
  for (const limit of [2, 50]) {
    const names = await namesOf({ 'field.a': 'true', 'field.b': 'true', limit })
    expect(names.map(({ length }) => length - 1)).toEqual(both)
  }
})

test('a record that changes between two pages is not repeated', async () => {
  const publisher = await wire.newPublisher(TITLES)
  await upload(wire, publisher, { a: { title: 'paging' }, b: { title: 'paging' } })
  const first = await wire.get('/records?q=paging&limit=1')
  await upload(wire, publisher, { a: { title: 'paging on' } }, { overwrite: true })
  expect([first.records[0].name, ...(await namesOf({ q: 'paging', cursor: first.cursor }))]).toEqual([
    'a',
    'b',
  ])
})

test('a record that changes during a search is not missed', async () => {
  const publisher = await wire.newPublisher(TITLES)
  await upload(wire, publisher, { a: { title: 'moving' } })
  const slow = await instance(stack, {
    async rule({ name }) {
      if (name === 'BatchGetItem record')
        await upload(wire, publisher, { a: { title: 'moving on' } }, { overwrite: true })
    },
  })
  expect(await find({ q: 'moving' }, slow)).toMatchObject([{ name: 'a', version: 2 }])
})

test('what an earlier version left in the index finds nothing', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const { key, schema, did: owner } = publisher
  const untidy = await instance(stack, {
    rule: ({ input }) =>
      JSON.stringify(input).includes('DeleteRequest') && dynamoDbError('AccessDeniedException'),
  })
  await upload(wire, publisher, { a: { title: 'before' } })
  await refused(
    upload(untidy, publisher, { a: { title: 'after' } }, { overwrite: true }),
    'ServiceUnavailable',
  )
  expect([await namesOf({ q: 'before' }), await namesOf({ schema, owner })]).toEqual([[], ['a']])

  await stack.runJob()
  const repriced = upload(untidy, publisher, { a: { title: 'after' } }, { overwrite: true, price: '5' })
  await refused(repriced, 'ServiceUnavailable')
  expect([await namesOf({ schema, minPrice: '6' }), await namesOf({ schema })]).toEqual([[], ['a']])

  await stack.runJob()
  await refused(untidy.call(key, 'publish/remove', { schema, names: ['a'] }), 'ServiceUnavailable')
  expect(await namesOf({ schema, owner })).toEqual([])
})

test('names and nested values are searched, and nothing of a content field', async () => {
  const publisher = await wire.newPublisher({ place: { '@type': 'object' }, body: { '@type': 'handle' } })
  const name = 'North-Pier'
  const uri = await wire.stage(publisher.key, { schema: publisher.schema, name, content: 'hidden' })
  await upload(wire, publisher, { [name]: { place: { city: '東京都' }, body: { '@type': 'handle', uri } } })
  for (const query of [{ q: 'pier NORTH' }, { q: '東京' }, { 'field.place.city': '東京都' }])
    expect(await namesOf(query)).toEqual([name])
  for (const query of [{ q: 'hidden' }, { q: 'handle' }, { q: uri.slice(-32) }, { q: 'pie' }, { q: '?' }])
    expect(await namesOf(query)).toEqual([])
})

test('the largest records come in pages that a Lambda can carry', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const records = Array.from({ length: 50 }, (_, i) => [`r${i}`, { title: '"'.repeat(32_000) }])
  await upload(wire, publisher, Object.fromEntries(records))
  expect(await find({ schema: publisher.schema, limit: 100 })).toHaveLength(50)
})
