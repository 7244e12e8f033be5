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
    ['tide', 'TIDE', 'Tides'],
    ['tidal'],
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
          model.set(resource, {
            ...drafts[i],
            resource,
            owner,
            schema,
            name: chosen[i],
            upload: seed * 2 + round,
          })
      }
      const gone = [...model.values()].filter(
        (one, i) => one.owner === owner && one.schema === schema && i % 9 === 0,
      )
      await wire.call(key, 'publish/remove', { schema, names: gone.map(({ name }) => name) })
      for (const { resource } of gone) model.delete(resource)
    }
  })

  /** A field's value has no plural. */
  const sameValue = (a, b) => rowOf(a) === rowOf(b) && (a === 'Tides') === (b === 'Tides')

  function naive({ words = [], year, since, tag, owner, schema, minPrice, maxPrice, sort }) {
    const has = (spellings, wanted) => spellings.map(rowOf).includes(rowOf(wanted))
    const byName =
      owner && schema && words.length === 0 && !(year || since || tag || minPrice || maxPrice || sort)
    const bytes = ({ name, resource }) => Buffer.from(`${name}\0${resource}`)
    return [...model.values()]
      .filter(
        (record) =>
          words.every((wanted) => has([...record.words, ...record.tags], wanted)) &&
          (!tag || record.tags.some((own) => sameValue(own, tag))) &&
          (!year || record.year === year) &&
          (!since || record.year >= since) &&
          (!owner || record.owner === owner) &&
          (!schema || record.schema === schema) &&
          (!minPrice || BigInt(record.price) >= BigInt(minPrice)) &&
          (!maxPrice || BigInt(record.price) <= BigInt(maxPrice)),
      )
      .sort((a, b) => (byName ? 0 : Number(BigInt(a.price) - BigInt(b.price))) || bytes(a).compare(bytes(b)))
      .sort((a, b) => (sort === 'newest' ? b.upload - a.upload : 0))
      .map(({ resource }) => resource)
  }

  test('every search gives, page by page, what a naive filter gives', async () => {
    const sometimes = (arbitrary, weight = 1) =>
      fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, { arbitrary, weight })
    const price = sometimes(fc.constantFrom(...PRICES, '5', '100'))
    const query = fc.record({
      words: sometimes(fc.array(word, { maxLength: 3 }), 3),
      year: sometimes(fc.constantFrom(1999, 2026)),
      since: sometimes(fc.constantFrom(1999, 2000)),
      tag: sometimes(word),
      sort: sometimes(fc.constantFrom('price', 'newest', 'relevance'), 4),
      owner: sometimes(fc.constantFrom(...shelves.map(({ did }) => did)), 3),
      schema: sometimes(fc.constantFrom(...shelves.map(({ schema }) => schema)), 3),
      minPrice: price,
      maxPrice: price,
    })
    let found = 0
    async function agrees(asked, pages) {
      const { words, year, since, tag, ...rest } = asked
      const expected = naive(asked)
      const limit = Math.min(100, Math.ceil(expected.length / pages) || 1)
      const given = {
        ...rest,
        q: words?.join(' '),
        'field.year': year,
        'min.year': since,
        'field.tags': tag,
        limit,
      }
      const records = await find(Object.entries(given).filter(([, value]) => value !== undefined))
      const resources = records.map(({ resource }) => resource)
      if (asked.sort === 'relevance' && words?.length) expect(resources.sort()).toEqual(expected.sort())
      else expect(resources).toEqual(expected)
      found += expected.length
    }
    await fc.assert(fc.asyncProperty(query, fc.integer({ min: 1, max: 5 }), agrees), {
      seed: 1,
      numRuns: 90,
      unbiased: true,
      examples: [
        [{}, 7],
        [{ sort: 'newest' }, 7],
        [{ sort: 'relevance', words: ['tide'] }, 9],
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
        if (name === 'BatchGetItem record')
          read += new Set(input.RequestItems[stack.table].Keys.map(({ pk }) => pk.S)).size
      },
    })
    expect(await find({ q: 'tide needle', schema: shelves[0].schema }, watched)).toHaveLength(1)
    watched.calls.length = 0
    await find({ q: 'tide needle', schema: shelves[0].schema }, watched)
    expect([read, watched.calls]).toEqual([2, ['Query index', 'BatchGetItem record']])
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

test('what an earlier version left in the index finds nothing, nor does what is there early', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const { key, schema, did: owner } = publisher
  const stalled = await instance(stack, {
    rule: ({ name }) => name === 'PutItem record' && dynamoDbError('AccessDeniedException'),
  })
  await upload(wire, publisher, { a: { title: 'before' } })
  await refused(
    upload(stalled, publisher, { a: { title: 'after' } }, { overwrite: true }),
    'ServiceUnavailable',
  )
  expect([await namesOf({ q: 'after' }), await namesOf({ schema, owner })]).toEqual([[], ['a']])

  await stack.runJob()
  expect([await namesOf({ q: 'before' }), await namesOf({ q: 'after' })]).toEqual([[], ['a']])
  await upload(wire, publisher, { a: { title: 'after' } }, { overwrite: true, price: '5' })
  expect([await namesOf({ schema, minPrice: '6' }), await namesOf({ schema })]).toEqual([[], ['a']])

  const publishers = async () =>
    (await readAll(wire, '/publishers', 'publishers', { limit: 2 })).map(({ did }) => did)
  const all = await publishers()
  expect(all).toEqual([...new Set((await find({})).map(({ owner }) => owner))].sort())
  await wire.call(key, 'publish/remove', { schema, names: ['a'] })
  expect(await namesOf({ schema, owner })).toEqual([])
  expect(await publishers()).toEqual(all.filter((did) => did !== owner))
})

describe('people find', () => {
  let schema
  const names = (query) => namesOf({ schema, ...(typeof query === 'string' ? { q: query } : query) })
  beforeAll(async () => {
    const publisher = await wire.newPublisher({
      ...TITLES,
      note: { '@type': 'string | null' },
      n: { '@type': 'number | null' },
      day: { '@type': 'string | null' },
      place: {
        '@type': 'object | null',
        items: { depths: { '@type': 'array', items: { '@type': 'number' } } },
      },
    })
    ;({ schema } = publisher)
    await upload(wire, publisher, {
      car: { title: '中非共和国', n: 8, day: '2024-03-31T23:30:00-01:00' },
      cn: { title: '中国', n: 9, day: '2024-03-31T12:00:00Z' },
      kyoto: { title: '京都と東京', n: -0.5, day: '2023-12-31' },
      tokyo: { title: '東京都のコーヒー', note: '山田 太郎', n: -20, place: { depths: [1, 10] } },
      airport: { title: 'O’Hare', note: 'Cities and boxes', n: 1e21 },
      plain: { title: 'ohare', note: 'Spielberg' },
      a: { title: 'Other', note: 'Of the tides' },
      b: { title: 'Other', note: 'Of the tide' },
      c: { title: 'Tides' },
      d: { title: 'The tide' },
      e: { title: 'Tide' },
    })
  })

  test.each([
    ['中国', ['cn']],
    ['国', ['car', 'cn']],
    ['東京都', ['tokyo']],
    ['コーヒー', ['tokyo']],
    ['山田太郎', ['tokyo']],
    ['ohare', ['airport', 'plain']],
    ["O'Hare", ['airport', 'plain']],
    ['hare', ['airport']],
    ['city box', ['airport']],
    ['spielb', []],
    [{ q: 'spielb', prefix: true }, ['plain']],
    [{ q: 'spielb ohare', prefix: true }, []],
    [{ q: "o'ha", prefix: true }, ['airport', 'plain']],
    [{ 'field.n': '8.0' }, ['car']],
    [{ 'min.n': '8', 'max.n': '9' }, ['car', 'cn']],
    [{ 'above.n': '8' }, ['airport', 'cn']],
    [{ 'below.n': '-0.5' }, ['tokyo']],
    [{ 'min.n': '-1', 'below.n': '9', 'max.day': '' }, ['car', 'kyoto']],
    [{ 'min.n': '9', 'max.n': '8' }, []],
    [{ 'min.place.depths': '2', 'max.place.depths': '9' }, []],
    [{ 'min.place.depths': '10' }, ['tokyo']],
    [{ 'max.day': '2024-03-31' }, ['cn', 'kyoto']],
    [{ 'min.day': '2024-04' }, ['car']],
    [{ 'above.day': '2023' }, ['car', 'cn']],
    [{ q: 'tide', sort: 'relevance', limit: 1 }, ['e', 'd', 'c', 'b', 'a']],
  ])('by %j', async (query, expected) => {
    expect(await names(query)).toEqual(expected)
  })

  test.each([
    [
      { 'field.titel': 'x' },
      'InvalidArguments',
      /no public field "titel". Use one of "title", .*"place.depths"/,
    ],
    [{ 'over.n': '1' }, 'InvalidArguments', /"over.n" is not known. Use one of field.<name>, min.<name>/],
    [{ 'min.n': 'many' }, 'InvalidArguments', /neither a number nor an ISO date/],
    [{ 'min.day': '2023-02-30' }, 'InvalidArguments', /neither a number nor an ISO date/],
    [{ 'min.n': '2024-03-01' }, 'InvalidArguments', /holds numbers/],
    [{ 'min.title': '5' }, 'InvalidArguments', /holds text/],
    [{ sort: 'size' }, 'InvalidArguments', /"price".*"newest".*"relevance"/],
    [{ schema: 'notes' }, 'SchemaNotFound', /Use one of "notes\./],
  ])('an error that names what exists, for %j', async (query, name, message) => {
    expect((await refused(names(query), name)).message).toMatch(message)
  })

  test('an error for a field that no schema has, and for the cursor of another order', async () => {
    expect((await refused(find({ 'min.dya': '2024' }), 'InvalidArguments')).message).toMatch(
      /one of "d(ay|ep)/,
    )
    const { cursor } = await wire.get('/records?limit=1')
    await refused(find({ cursor, sort: 'newest' }), 'InvalidArguments')
  })
})

test('an entry tells the rough size of private content, and the same of all that is short', async () => {
  const publisher = await wire.newPublisher()
  const sizeOf = async (content) => {
    const { resource } = await wire.publish(publisher, `r${content.length}`, { content })
    const entry = await wire.get(`/resources/${resource}`)
    expect(entry.fields.body).not.toHaveProperty('size')
    return entry.sizes.body
  }
  for (const content of ['no', 'x'.repeat(9999)])
    expect(await sizeOf(content)).toEqual({ min: 0, max: 10_000 })
  expect(await sizeOf('x'.repeat(45_678))).toEqual({ min: 30_000, max: 100_000 })
})

test('names and nested values are searched, and nothing of a content field', async () => {
  const publisher = await wire.newPublisher({ place: { '@type': 'object' }, body: { '@type': 'handle' } })
  const name = 'North-Pier'
  const uri = await wire.stage(publisher.key, { schema: publisher.schema, name, content: 'hidden' })
  await upload(wire, publisher, { [name]: { place: { city: '東京都' }, body: { '@type': 'handle', uri } } })
  for (const query of [{ q: 'pier NORTH' }, { q: '東京' }, { 'field.place.city': '東京都' }])
    expect(await namesOf({ ...query, owner: publisher.did })).toEqual([name])
  for (const query of [{ q: 'hidden' }, { q: 'handle' }, { q: uri.slice(-32) }, { q: 'pie' }, { q: '?' }])
    expect(await namesOf(query)).toEqual([])
})

test('the largest records come in pages that a Lambda can carry', async () => {
  const publisher = await wire.newPublisher(TITLES)
  const records = Array.from({ length: 50 }, (_, i) => [`r${i}`, { title: '"'.repeat(32_000) }])
  await upload(wire, publisher, Object.fromEntries(records))
  expect(await find({ schema: publisher.schema, limit: 100 })).toHaveLength(50)
})
