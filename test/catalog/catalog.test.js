import { schemaId } from '@postern/capabilities/ids'
import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { instance, readAll, refused, upload } from '../support/catalog.js'
import { dynamoDbError } from '../support/proxies.js'
import { startStack } from '../support/stack.js'
import { stateOf } from '../support/stored.js'
import { NOTES, newBuyer, newKey, openWire } from '../support/wire.js'

let stack
let wire
beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
})
afterAll(() => stack.stop())

const TITLES = { title: { '@type': 'string' } }
const titled = (names, title = 'A title') => Object.fromEntries(names.map((name) => [name, { title }]))
const numbered = (count, prefix = 'r') => Array.from({ length: count }, (_, i) => `${prefix}${1000 + i}`)
const listed = ({ schema, did }, query) =>
  readAll(wire, '/records', 'records', { schema, owner: did, ...query })
const namesOf = async (...query) => (await listed(...query)).map(({ name }) => name)
const headOf = ({ schema, did }) => wire.get(`/schemas/${schema}/manifests/${did}`)
const remove = ({ key, schema }, names) => wire.call(key, 'publish/remove', { schema, names })

describe('a schema', () => {
  test('belongs to whoever was first, never changes, and takes records from anyone', async () => {
    const [owner, other] = [await newKey(), await newKey()]
    const nb = { name: 'caf\u00e9/menu v1', definition: TITLES }
    const registered = await wire.call(owner, 'schema/register', nb)
    expect(registered.schemaId).toBe(schemaId(nb.name))
    expect(await wire.call(owner, 'schema/register', { ...nb, name: 'cafe\u0301/menu v1' })).toEqual(
      registered,
    )
    await refused(wire.call(other, 'schema/register', nb), 'SchemaTaken')
    await refused(wire.call(owner, 'schema/register', { ...nb, definition: NOTES }), 'SchemaTaken')

    const { manifest } = await upload(wire, { key: other, schema: nb.name }, titled(['soup']))
    expect(await wire.get(`/schemas/${encodeURIComponent(nb.name)}`)).toEqual({
      ...nb,
      ...registered,
      owner: owner.did(),
      publishers: [{ owner: other.did(), manifest, records: 1 }],
    })
  })

  test('has one owner when several ask at once', async () => {
    const keys = await Promise.all([newKey(), newKey(), newKey(), newKey()])
    const outcomes = await Promise.allSettled(
      keys.map((key) => wire.call(key, 'schema/register', { name: 'contested', definition: TITLES })),
    )
    const winners = keys.filter((_, i) => outcomes[i].status === 'fulfilled').map((key) => key.did())
    expect(winners).toEqual([(await wire.get('/schemas/contested')).owner])
  })

  test.each([
    [{}, /must map field names/],
    [{ a: { '@type': 'date' } }, /"a" needs an "@type"/],
    [{ a: { '@type': 'object', items: { b: { '@type': 'handle' } } } }, /"a.b" is a nested handle/],
    [{ a: { '@type': 'encrypted', gadget: 'other' } }, /"gadget"/],
  ])('is refused as %j', async (definition, message) => {
    const registering = wire.call(await newKey(), 'schema/register', { name: 'wrong', definition })
    expect((await refused(registering, 'InvalidDefinition')).message).toMatch(message)
  })
})

describe('a record', () => {
  const good = { title: 'Tides', year: 2026, live: true, tags: ['a'], place: { lat: 1.5 }, mark: '0x00ff' }
  let publisher
  beforeAll(async () => {
    publisher = await wire.newPublisher({
      ...TITLES,
      year: { '@type': 'number | null' },
      live: { '@type': 'boolean' },
      tags: { '@type': 'array', items: { '@type': 'string' } },
      place: { '@type': 'object', items: { lat: { '@type': 'number' } } },
      mark: { '@type': 'bytes' },
      extra: { '@type': 'object | null' },
      body: { '@type': 'handle | null' },
    })
  })

  test('is checked field by field, and one bad record keeps all out', async () => {
    const { title: _, ...untitled } = good
    const before = await stateOf(stack)
    const records = {
      good,
      untitled,
      retyped: { ...good, year: '2026', live: 1 },
      nulled: { ...good, title: null },
      stray: { ...good, colour: 'red' },
      inner: { ...good, tags: ['a', 2], place: {} },
      odd: { ...good, mark: '0xf' },
      public: { ...good, body: { '@type': 'file', uri: 's3://a/b' } },
      inline: { ...good, body: 'The content itself' },
      large: { ...good, title: 'x'.repeat(65_536) },
      deep: { ...good, extra: JSON.parse(`${'{"a":'.repeat(17)}1${'}'.repeat(17)}`) },
    }
    const { details } = await refused(upload(wire, publisher, records), 'InvalidRecords')
    expect(details.problems.map(({ record, field = '' }) => `${record} ${field}`).sort()).toEqual([
      'deep ',
      'inline body',
      'inner place.lat',
      'inner tags[1]',
      'large ',
      'nulled title',
      'odd mark',
      'public body',
      'retyped live',
      'retyped year',
      'stray colour',
      'untitled title',
    ])
    expect(await stateOf(stack)).toEqual(before)
  })

  test('is refused if its name comes twice, in any Unicode form, or its schema is unknown', async () => {
    const twice = upload(wire, publisher, { 'caf\u00e9': good, 'cafe\u0301': good })
    expect((await refused(twice, 'InvalidRecords')).message).toMatch(/twice/)
    await refused(upload(wire, { ...publisher, schema: 'unknown' }, { good }), 'SchemaNotFound')
  })

  test('comes back as it went in, and is then unchanged, whatever JSON it holds', async () => {
    const texts = fc.string({ unit: 'grapheme' }).map((text) => text.normalize('NFC'))
    const numbers = fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0)
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        texts,
        numbers,
        fc.constantFrom(null, true, 2 ** 53, -(2 ** 63), ''),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom('', 'uri', 'bytes', 'toString', '\u00e9'), tie('value')),
      ),
    }))
    const values = JSON.parse(JSON.stringify(fc.sample(value, { seed: 5, numRuns: 40 })))
    const records = Object.fromEntries(values.map((any, i) => [`any${100 + i}`, { ...good, extra: { any } }]))
    const { manifest } = await upload(wire, publisher, records)
    expect((await listed(publisher)).map(({ fields }) => fields)).toEqual(Object.values(records))
    expect(await upload(wire, publisher, records)).toMatchObject({
      manifest,
      changes: values.map(() => 'unchanged'),
    })
  })
})

describe('a change', () => {
  test('needs overwrite, whether of fields, price or access, and a dry run stores nothing', async () => {
    const publisher = await wire.newPublisher(TITLES)
    await upload(wire, publisher, titled(['a']))
    const before = await stateOf(stack)
    for (const [records, more] of [
      [titled(['new', 'a'], 'Other')],
      [titled(['new', 'a']), { price: '1' }],
      [titled(['new', 'a']), { access: { type: 'free' } }],
    ]) {
      const { details } = await refused(upload(wire, publisher, records, more), 'RecordExists')
      expect(details.problems).toMatchObject([{ record: 'a' }])
      const { changes } = await upload(wire, publisher, records, { ...more, dryRun: true })
      expect(changes).toEqual(['added', 'changed'])
    }
    expect(await stateOf(stack)).toEqual(before)
  })

  test('makes a version, as do a removal and a return, and the history pages through them', async () => {
    const publisher = await wire.newPublisher()
    const { resource, uri } = await wire.publish(publisher, 'a')
    const path = `/resources/${resource}`
    const { fields } = await wire.get(path)
    await upload(wire, publisher, { a: fields }, { price: '7', overwrite: true })

    await refused(remove(publisher, ['a', 'never']), 'ResourceNotFound')
    expect(await namesOf(publisher)).toEqual(['a'])
    const { manifest } = await remove(publisher, ['a', 'a'])
    expect(await remove(publisher, ['a'])).toEqual({ manifest })
    expect(await wire.get(path)).toMatchObject({ removed: true, forSale: false, version: 3 })
    expect([await namesOf(publisher), (await headOf(publisher)).records]).toEqual([[], 0])

    expect((await upload(wire, publisher, { a: fields })).changes).toEqual(['added'])
    expect((await headOf(publisher)).records).toBe(1)
    for (const limit of [1, 3, 50]) {
      const versions = await readAll(wire, `${path}/versions`, 'versions', { limit })
      expect(versions.map((one) => [one.version, one.price, one.removed, one.fields.body.uri])).toEqual([
        [4, '250000', false, uri],
        [3, '7', true, uri],
        [2, '7', false, uri],
        [1, '250000', false, uri],
      ])
    }
  })

  test('takes nothing from a buyer, and gives a stranger nothing that was not meant for them', async () => {
    const publisher = await wire.newPublisher()
    const change = (content, more) => wire.publish(publisher, 'a', { content, overwrite: true, ...more })
    const friend = await newKey()
    const forFriend = { type: 'allowlist', dids: [friend.did()] }
    const record = await change('first')
    const [buyer, stranger] = [await newBuyer(stack), await newKey()]
    await wire.buy(buyer, record)
    const opens = async (key, version) =>
      wire.read(key, record, version ? { version } : {}).catch(({ name }) => name)

    await change('second', { price: '900000' })
    expect([await opens(buyer.holder), await opens(buyer.holder, 1)]).toEqual(['second', 'first'])

    await change('third', { access: forFriend })
    expect([await opens(buyer.holder), await opens(friend)]).toEqual(['third', 'third'])
    expect(await opens(friend, 2)).toBe('AccessDenied')

    await change('fourth', { access: { type: 'free' } })
    expect([await opens(stranger), await opens(stranger, 1)]).toEqual(['fourth', 'AccessDenied'])
    await change('fifth', { price: '0' })
    expect([await opens(stranger), await opens(stranger, 2)]).toEqual(['fifth', 'AccessDenied'])

    await change('sixth', { access: { type: 'all', of: [{ type: 'paid' }, forFriend] } })
    expect([await opens(stranger, 4), await opens(stranger, 5)]).toEqual(['AccessDenied', 'AccessDenied'])
    expect((await refused(wire.read(buyer.holder, record), 'AccessDenied')).message).toMatch(
      /that you bought/,
    )
    expect([await opens(buyer.holder, 1), await opens(buyer.holder, 3)]).toEqual(['first', 'third'])

    await change('seventh')
    await remove(publisher, ['a'])
    expect([await opens(buyer.holder), await opens(buyer.holder, 1)]).toEqual(['seventh', 'first'])
    expect([await opens(stranger), await opens(publisher.key)]).toEqual(['AccessDenied', 'seventh'])
    await refused(wire.register(await wire.offer(await newBuyer(stack), record)), 'NotForSale')
  })

  test('that removes a free record closes it', async () => {
    const publisher = await wire.newPublisher()
    const record = await wire.publish(publisher, 'a', { price: '0' })
    await remove(publisher, ['a'])
    await refused(wire.read(await newKey(), record), 'AccessDenied')
    await refused(wire.read(await newKey(), record, { version: 1 }), 'AccessDenied')
  })
})

describe('uploads at once, through two instances,', () => {
  /** Two instances whose first commits are both planned before either is made. */
  async function rivals() {
    let arrived = 0
    let release
    const both = new Promise((resolve) => {
      release = resolve
    })
    function rule({ name }) {
      if (name !== 'PutItem heads') return undefined
      if (++arrived === 2) release()
      return both
    }
    return [await instance(stack, { rule }), await instance(stack, { rule })]
  }

  test('all land, in one chain of manifests', async () => {
    const [publisher, instances] = [await wire.newPublisher(TITLES), await rivals()]
    const names = numbered(8)
    const results = await Promise.all(
      names.map((name, i) =>
        upload(
          instances[i % 2],
          publisher,
          { [name]: { title: name }, shared: { title: name } },
          { overwrite: true },
        ),
      ),
    )
    expect(await namesOf(publisher)).toEqual([...names, 'shared'])
    expect((await headOf(publisher)).records).toBe(9)
    const { versions } = await wire.get(`/resources/${results[0].resources[1]}/versions`)
    expect(versions.map(({ fields, manifest }) => [fields.title, manifest]).sort()).toEqual(
      results.map(({ manifest }, i) => [names[i], manifest]),
    )
  })

  test('do not overwrite each other unasked', async () => {
    const [publisher, instances] = [await wire.newPublisher(TITLES), await rivals()]
    const outcomes = await Promise.allSettled(
      instances.map((one, i) => upload(one, publisher, titled(['a', `only${i}`], `by ${i}`))),
    )
    const winner = outcomes.findIndex(({ status }) => status === 'fulfilled')
    expect(outcomes[1 - winner].reason.name).toBe('RecordExists')
    expect(await listed(publisher)).toMatchObject([
      { name: 'a', fields: { title: `by ${winner}` } },
      { name: `only${winner}` },
    ])
  })
})

describe('an upload that is cut off', () => {
  const DENIED = dynamoDbError('AccessDeniedException')

  test('at any write is there whole or not at all, once the job has run', async () => {
    const publisher = await wire.newPublisher(TITLES)
    let left
    const isWrite = (name) => /^(Put|Update|BatchWrite)Item (?!invocation)|^PUT/.test(name)
    const cut = await instance(stack, {
      rule: ({ server, name }) =>
        isWrite(name) && left-- <= 0 && (server === 's3' ? { status: 403 } : DENIED),
    })
    const { resources } = await upload(wire, publisher, titled(['a', 'b'], 'start'))

    const seen = new Set()
    for (let writes = 0, title = 'start', done = false; !done; writes++) {
      left = writes
      const next = `title${writes}`
      done = await upload(cut, publisher, titled(['a', 'b'], next), { overwrite: true }).catch((error) => {
        expect(error.name).toBe('ServiceUnavailable')
      })
      expect((await stack.runJob()).failed).toBe(0)
      const landed = await namesOf(publisher, { q: next })
      if (!done) seen.add(landed.length)
      title = landed.length > 0 ? next : title
      expect((await listed(publisher)).map(({ fields }) => fields.title)).toEqual([title, title])
      expect(await namesOf(publisher, { q: title })).toEqual(['a', 'b'])
    }
    expect([...seen]).toEqual([0, 2])
    const { versions } = await wire.get(`/resources/${resources[1]}/versions`)
    expect(versions.map(({ version }) => version)).toEqual(versions.map((_, i) => versions.length - i))
  })

  test('is taken up where it stopped, before the next one lands', async () => {
    const publisher = await wire.newPublisher(TITLES)
    const names = numbered(102)
    let down = true
    const cut = await instance(stack, {
      rule: ({ name, input }) =>
        down && name === 'BatchWriteItem record' && JSON.stringify(input).includes('r1101') && DENIED,
    })
    await refused(upload(cut, publisher, titled(names, '')), 'ServiceUnavailable')
    down = false
    cut.calls.length = 0
    await upload(cut, publisher, titled(['z']))
    // One write for the last two records, and one for the new one.
    expect(cut.calls.filter((name) => name === 'BatchWriteItem record')).toHaveLength(2)
    expect(await namesOf(publisher)).toEqual([...names, 'z'])
  })

  test('undoes no later version when its write arrives after all', async () => {
    const publisher = await wire.newPublisher(TITLES)
    const late = await instance(stack, {
      async rule({ name }) {
        if (name === 'BatchWriteItem record')
          await upload(wire, publisher, titled(['a'], 'second'), { overwrite: true })
      },
    })
    const { resources } = await upload(late, publisher, titled(['a'], 'first'))
    expect(await wire.get(`/resources/${resources[0]}`)).toMatchObject({ version: 2 })
    expect(await listed(publisher)).toMatchObject([{ fields: { title: 'second' } }])
  })
})
