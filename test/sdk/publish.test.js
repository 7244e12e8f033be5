import { randomBytes } from 'node:crypto'
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { PutObjectCommand } from '@aws-sdk/client-s3'
import { CarReader } from '@ipld/car'
import { schemaId } from '@postern/capabilities/ids'
import { connect, createKey, createSeed, formatDelegation, fromFile } from '@postern/client'
import { signerOf } from '@postern/client/keys'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { person, refused } from '../support/sdk.js'
import { ownStore, startStack } from '../support/stack.js'

const schema = 'music.v1'
const definition = {
  title: { '@type': 'string' },
  audio: { '@type': 'handle | null' },
  stems: { '@type': 'encrypted | null' },
  cover: { '@type': 'file | null' },
}
const storeOwner = createSeed()

let stack
let folder
beforeAll(async () => {
  const granted = (await signerOf({ seed: storeOwner })).did()
  stack = await startStack({ settings: (own) => ownStore(own, [granted]) })
  folder = await mkdtemp(join(tmpdir(), 'postern-sdk-'))
  await (await person(stack)).schemas.register(schema, definition)
})
afterAll(() => Promise.all([stack?.stop(), folder && rm(folder, { recursive: true })]))

const track = (name, fields) => ({ name, fields: { title: name, ...fields } })
async function all(items) {
  const list = []
  for await (const item of items) list.push(item)
  return list
}

async function publisher(options) {
  const someone = await person(stack, options)
  return {
    ...someone,
    upload: (records, more) => someone.publish.upload({ schema, records, price: 100n, ...more }),
    fetch: (name, field) =>
      someone.consume.fetch({ owner: someone.account.publisher(), schema, name }, { field }),
    /** What carried content: a part, or a blob's bytes in an invocation. */
    puts: () =>
      someone.sent.flatMap((request) =>
        request.method === 'PUT' ? request : (request.nb?.blobs?.filter((blob) => 'bytes' in blob) ?? []),
      ),
  }
}

describe('an upload', () => {
  test('lists every problem, and sends nothing', async () => {
    const { upload, sent } = await publisher()
    const error = await upload([
      track('good', { audio: Buffer.from('x') }),
      { ...track('typed', { title: 7 }), origin: 'a.csv, line 3' },
      track('lost', { audio: fromFile(join(folder, 'none.mp3')) }),
      track('pathed', { audio: { path: 'a.mp3' } }),
      { ...track('priced'), price: '0.25' },
      track('good'),
    ]).catch((error) => error)
    expect(error.name).toBe('InvalidRecords')
    expect(error.details.problems.map(({ record }) => record)).toEqual([
      'typed',
      'lost',
      'pathed',
      'priced',
      'good',
    ])
    expect(error.message).toContain('a.csv, line 3')
    expect(sent.filter(({ method }) => method !== 'GET')).toEqual([])
  })

  test('can be tried dry, skips what is done, and changes nothing without overwrite', async () => {
    const { upload, puts, fetch, account, publish, wallet } = await publisher()
    const records = [
      track('a', { audio: Buffer.from('one'), stems: Buffer.from('two') }),
      track('b', { audio: new Blob([]) }),
    ]
    expect(await upload(records, { dryRun: true })).toMatchObject({ added: 2, manifest: null })
    expect([puts(), await all(publish.list()), (await account.get()).payTo]).toEqual([[], [], null])

    const progress = []
    const first = await upload(records, { onProgress: (step) => progress.push(step) })
    expect(first).toMatchObject({ added: 2, uploadedBytes: 6, payToSet: wallet.address })
    expect(progress.at(-1)).toEqual({ phase: 'upload', records: 2, totalRecords: 2, bytes: 6, totalBytes: 6 })
    expect([await (await fetch('a', 'stems')).text(), await (await fetch('b')).text()]).toEqual(['two', ''])
    expect(await upload(records)).toEqual({
      manifest: first.manifest,
      added: 0,
      changed: 0,
      unchanged: 2,
      uploadedBytes: 0,
    })

    const more = [...records, track('c', { audio: Buffer.from('new') })]
    expect(await upload(more, { price: 5n, dryRun: true })).toMatchObject({ added: 1, changed: 2 })
    await refused(upload(more, { price: 5n }), 'RecordExists')
    expect(puts()).toHaveLength(3)
    expect(await upload(more, { price: 5n, overwrite: true })).toMatchObject({
      added: 1,
      changed: 2,
      uploadedBytes: 3,
    })
  })

  test('leaves a payout address that is set', async () => {
    const { upload, account } = await publisher()
    const payTo = `0x${'12'.repeat(20)}`
    await account.configure({ payTo })
    await upload([track('a')])
    expect(await account.get()).toMatchObject({ payTo })
  })

  test('goes in batches, and after an interruption sends only the rest', async () => {
    let writes = 0
    const via = ({ can, nb }, send) =>
      can === 'publish/upload' && !nb.dryRun && ++writes === 2
        ? Promise.reject(new TypeError('fetch failed'))
        : send()
    const { upload, wallet } = await publisher({ via, retries: 0 })
    function* records() {
      for (let i = 0; i < 1002; i++) yield track(`r${i}`, { title: '' })
    }
    await refused(upload(records), 'ServiceUnreachable')
    expect(await upload(records)).toMatchObject({ added: 2, unchanged: 1000, payToSet: wallet.address })
  })

  test('sends a large file in parts at once, past a failed part and an expired URL', async () => {
    const bytes = randomBytes(17 * 1024 * 1024)
    const path = join(folder, 'large.bin')
    await writeFile(path, bytes)
    const faults = [503, 403]
    let resolve
    const overlap = new Promise((done) => {
      resolve = done
    })
    let waiting = 0
    async function via({ method }, send) {
      if (method !== 'PUT') return send()
      if (++waiting === 2) resolve()
      await overlap
      return faults.length > 0 ? new Response('', { status: faults.shift() }) : send()
    }
    const { upload, fetch } = await publisher({ via })
    expect(await upload([track('large', { audio: fromFile(path) })])).toMatchObject({
      uploadedBytes: bytes.length,
    })
    await (await fetch('large')).save(path)
    expect(bytes.equals(await readFile(path))).toBe(true)
  })

  test.each([
    ['small', 1, 'publish/upload'],
    ['larger', 3000, 'publish/blob/begin'],
  ])('refuses a %s file that changes under it', async (_, times, moment) => {
    const path = join(folder, 'moving.txt')
    await writeFile(path, 'before'.repeat(times))
    async function via({ can }, send) {
      if (can === moment) await writeFile(path, 'after!'.repeat(times))
      return send()
    }
    const { upload, publish } = await publisher({ via })
    await refused(upload([track('moving', { audio: fromFile(path) })]), 'InvalidFile')
    expect(await all(publish.list())).toEqual([])
  })
})

describe('a catalogue', () => {
  let label
  beforeAll(async () => {
    label = await publisher()
    await label.upload([
      track('a', { title: 'Mañana', audio: Buffer.from('sound'), cover: new File(['<svg/>'], 'a.svg') }),
      track('b', { stems: Buffer.from('sealed') }),
      track('c'),
    ])
    await label.publish.update({ schema, names: ['a', 'b'], price: '2usdc' })
    await label.publish.remove({ schema, names: ['c'] })
  })

  test('changes its prices with no upload, and has a history', async () => {
    const { publish, puts, fetch } = label
    expect(puts()).toHaveLength(3)
    expect(await (await fetch('b')).text()).toBe('sealed')
    expect((await all(publish.history({ schema, name: 'a', limit: 1 }))).map(({ price }) => price)).toEqual([
      '2000000',
      '100',
    ])
    expect(await publish.update({ schema, names: ['a'], price: '2usdc' })).toMatchObject({
      changed: 0,
      unchanged: 1,
    })
    await refused(publish.update({ schema, names: ['c'], price: 1n }), 'NotForSale')
  })

  test('is searched, and its public files fetched, with no key at all', async () => {
    const { consume, schemas, publish } = await connect({ service: stack.url })
    const names = async (query) =>
      (await all(consume.search({ owner: label.did, ...query }))).map(({ name }) => name)
    expect((await names({ limit: 1, minPrice: '1usdc' })).sort()).toEqual(['a', 'b'])
    expect(await names({ fields: { title: 'b' } })).toEqual(['b'])
    const [found] = await all(consume.search({ q: 'MANANA' }))
    const cover = await consume.fetch(found, { field: 'cover' })
    expect([cover.contentType, await cover.text()]).toEqual(['image/svg+xml', '<svg/>'])
    await refused(consume.fetch(found), 'AccessDenied')
    await refused(consume.buy(found, { maxPrice: '5usdc' }), 'InvalidConfiguration')
    await refused(publish.remove({ schema, names: ['a'] }), 'InvalidConfiguration')
    expect(await all(schemas.list())).toMatchObject([{ name: schema, definition }])
    expect((await schemas.get(schema)).publishers.map(({ owner }) => owner)).toContain(label.did)
  })

  test("exports as a CAR and as Fangorn's JSON, which publishes again unchanged", async () => {
    const { publish, upload } = label
    const json = await publish.exportJson({ schema })
    expect(json).toMatchObject({
      version: 2,
      schemaId: schemaId(schema),
      entries: [{ name: 'a' }, { name: 'b' }],
    })
    const { manifest, unchanged } = await upload(json.entries, { price: '2usdc' })
    expect(unchanged).toBe(2)
    const car = await CarReader.fromBytes(Buffer.concat(await all(publish.exportCar({ schema }))))
    expect((await car.getRoots()).map(String)).toEqual([manifest])
    // The schema, and three manifests with their changes.
    expect(await all(car.cids())).toHaveLength(7)
  })

  test('is not exported from blocks that were changed on the way', async () => {
    async function via({ url }, send) {
      if (!url.includes('/ipfs/')) return send()
      const bytes = Buffer.from(await (await send()).arrayBuffer())
      if (bytes.includes('2000000')) bytes.write('1', bytes.indexOf('2000000'))
      return new Response(bytes)
    }
    const { publish } = await person(stack, { via })
    await expect(publish.exportJson({ schema, owner: label.did })).rejects.toThrow(/does not match its CID/)
  })
})

describe('a sealed field', () => {
  const secret = Buffer.from('a secret stem. '.repeat(10_000))

  test("can lie in the publisher's own store, where damage is noticed", async () => {
    const { upload, publish, fetch } = await publisher({ seed: storeOwner })
    const { stream, ...value } = await publish.seal({ schema, name: 'a', field: 'stems', content: secret })
    const ciphertext = Buffer.concat(await all(stream))
    const put = (Body) =>
      stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.store, Key: 'a.age', Body }))
    await put(ciphertext)
    await upload([track('a', { stems: { ...value, uri: `s3://${stack.buckets.store}/a.age` } })])
    expect(secret.equals(await (await fetch('a')).bytes())).toBe(true)
    await put(ciphertext.subarray(0, -1))
    await refused((await fetch('a')).save(join(folder, 'cut')), 'DecryptionFailed')
    await expect(readFile(join(folder, 'cut'))).rejects.toThrow(/ENOENT/)
  })
})

test('an agent publishes from a key and a proof alone, within its limits, until it is revoked', async () => {
  const owner = await publisher()
  const { did, key } = await createKey()
  const limits = { schema, prefix: '2027/', minPrice: 100n, uses: 2 }
  const given = await owner.delegations.create({ to: did, can: ['publish/upload'], limits })
  const spare = await owner.delegations.create({ to: did, can: ['account/sales'] })
  const agent = await publisher({ key, proofs: [await formatDelegation(given), spare] })

  await agent.upload([track('2027/a', { stems: Buffer.from('by the agent') })])
  expect(await (await owner.fetch('2027/a')).text()).toBe('by the agent')
  expect(new Set(agent.sent.flatMap(({ proofs }) => proofs ?? []))).toEqual(new Set([1]))
  await expect(agent.upload([track('2026/a')])).rejects.toThrow(/names that start with "2027\/"/)
  await refused(agent.upload([track('2027/b')], { price: 99n }), 'Unauthorized')
  await refused(agent.account.configure({ payTo: owner.wallet.address }), 'Unauthorized')
  await agent.upload([track('2027/b')], { dryRun: true })
  await refused(agent.delegations.revoke(given), 'NotUpstream')
  await owner.delegations.revoke(given)
  await refused(agent.upload([track('2027/b')]), 'Unauthorized', { reason: 'revoked' })
})
