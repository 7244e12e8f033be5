import { createHash, randomBytes } from 'node:crypto'
import { PutItemCommand } from '@aws-sdk/client-dynamodb'
import { PutObjectCommand } from '@aws-sdk/client-s3'
import { marshall } from '@aws-sdk/util-dynamodb'
import { resourceId } from '@postern/capabilities/ids'
import { createKey, createSeed } from '@postern/client'
import { createSeal } from '@postern/client/content/sealed'
import { signerOf } from '@postern/client/keys'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { announce, instance, putPart, refused } from '../support/catalog.js'
import { person as atCommandLine, scratch } from '../support/cli.js'
import { person } from '../support/sdk.js'
import { ownStore, startStack } from '../support/stack.js'
import { objectKeys, tableItems } from '../support/stored.js'
import { newBuyer, openWire, sha256 } from '../support/wire.js'

const PART = 8 << 20
const schema = 'integrity.v1'
const seed = createSeed()
const large = randomBytes(PART + 100)
const flipped = (bytes) => Buffer.from(bytes).fill(bytes.at(-1) ^ 1, bytes.length - 1)

let stack
let wire
let owner
let agent
beforeAll(async () => {
  const granted = (await signerOf({ seed })).did()
  stack = await startStack({ settings: (own) => ownStore(own, [granted]) })
  wire = await openWire(stack.url)
  owner = await person(stack, { seed })
  await owner.schemas.register(schema, {
    body: { '@type': 'handle | null' },
    sealed: { '@type': 'encrypted | null' },
    cover: { '@type': 'file | null' },
    note: { '@type': 'object | null' },
  })
  const { did, key } = await createKey()
  const proofs = [await owner.delegations.create({ to: did, can: ['publish/upload'] })]
  agent = await person(stack, { key, proofs })
})
afterAll(() => stack.stop())

const resourceOf = (name) => resourceId({ owner: owner.did, schema, name })
const publish = (by, name, fields, more) =>
  by.publish.upload({ schema, price: 250_000n, records: [{ name, fields }], ...more })
const fetched = (name, options, by = owner) => by.consume.fetch({ owner: owner.did, schema, name }, options)
const digestOf = async (name, options) => sha256(await (await fetched(name, options)).bytes())
const call = (by, can, blob) => by.invoke(can, { schema, blobs: [blob] }, { with: owner.did })

/** Uploads `actual` under the digest of `claimed`, and gives the URI. */
async function stageAs(by, name, field, claimed, actual) {
  const seal = field === 'sealed' && (await createSeal(wire.info, { resource: resourceOf(name), field }))
  const chunks = []
  for await (const chunk of seal ? seal.encrypt(new Blob([actual]).stream()) : [actual]) chunks.push(chunk)
  const bytes = Buffer.concat(chunks)
  const blob = { ...announce(name, field, claimed), ...(seal && { sealedSize: bytes.length }) }
  const parts = [bytes.subarray(0, PART), bytes.subarray(PART)].filter(({ length }) => length > 0)
  const checksums = parts.map((part) => createHash('md5').update(part).digest('base64'))
  const [{ upload, urls }] = (await call(by, 'publish/blob/begin', { ...blob, checksums })).blobs
  const etags = []
  for (const [i, body] of parts.entries()) {
    const response = await fetch(urls[i], { method: 'PUT', body, headers: { 'content-md5': checksums[i] } })
    etags.push(response.headers.get('etag'))
  }
  const sealed = seal && { sealed: { key: seal.key, sha256: sha256(bytes) } }
  return (await call(by, 'publish/blob/finish', { name, field, upload, etags, ...sealed })).uris[0]
}
const text = (content) => ({ content: Buffer.from(content), contentType: 'text/plain' })

const blobsOf = async (name) =>
  (await tableItems(stack)).filter(({ pk }) => pk.startsWith(`blob#${resourceOf(name)}`))

/** Leaves a record's blobs as the first release wrote them. */
async function asFirstRelease(name) {
  for (const { uploader: _, etag: __, ...item } of await blobsOf(name))
    await stack.dynamodb.send(new PutItemCommand({ TableName: stack.table, Item: marshall(item) }))
}

describe('damage on the way', () => {
  test('is refused by the storage, and the part is sent again', async () => {
    const statuses = []
    async function damaging(url, init) {
      if (init.method !== 'PUT' || init.body.length === PART) return fetch(url, init)
      const response = await fetch(url, {
        ...init,
        body: statuses.length < 2 ? flipped(init.body) : init.body,
      })
      statuses.push(response.status)
      return response
    }
    await publish(await person(stack, { seed, fetch: damaging }), 'noisy', { body: large })
    expect(statuses).toEqual([400, 400, 200])
    expect(await digestOf('noisy')).toBe(sha256(large))
  })

  test('cannot pass by leaving a checksum out', async () => {
    const blob = { ...announce('bare', 'body', large), checksums: [] }
    const [{ upload, urls }] = (await call(owner, 'publish/blob/begin', blob)).blobs
    expect(urls).toEqual([])
    const last = { ...blob, upload, from: 1, checksums: [`${'A'.repeat(22)}==`] }
    const [url] = (await call(owner, 'publish/blob/begin', last)).blobs[0].urls
    expect((await fetch(url, { method: 'PUT', body: large.subarray(PART) })).status).toBe(403)
  })

  test('is refused by the service if the client sends no checksums', async () => {
    const [{ upload, urls }] = (await call(owner, 'publish/blob/begin', announce('old', 'body', large))).blobs
    const etags = [
      await putPart(urls[0], large.subarray(0, PART)),
      await putPart(urls[1], flipped(large.subarray(PART))),
    ]
    await refused(
      call(owner, 'publish/blob/finish', { name: 'old', field: 'body', upload, etags }),
      'UploadMismatch',
    )
  })
})

describe('an interrupted upload', () => {
  /** A publisher whose connection ends once the first part is stored. */
  function cutOff() {
    const first = {}
    first.stored = new Promise((resolve) => Object.assign(first, { resolve }))
    async function via({ method, size }, send) {
      if (method !== 'PUT') return send()
      if (size === PART) return send().finally(first.resolve)
      await first.stored
      throw new TypeError('fetch failed')
    }
    return person(stack, { seed, via, retries: 0 })
  }

  test.each([
    ['goes on from its stored parts in another run', 'body', 100],
    ['starts anew if it is sealed, since its key is a fresh one', 'sealed', large.length],
  ])('%s', async (name, field, uploadedBytes) => {
    await refused(publish(await cutOff(), name, { [field]: large }), 'ServiceUnreachable')
    expect(await publish(owner, name, { [field]: large })).toMatchObject({ uploadedBytes })
    expect(await digestOf(name)).toBe(sha256(large))
  })

  test('sends a stored part again that holds other bytes', async () => {
    const body = Buffer.alloc(PART)
    const md5 = createHash('md5').update(body).digest('base64')
    const blob = { ...announce('mixed', 'body', large), checksums: [md5] }
    const [{ urls }] = (await call(owner, 'publish/blob/begin', blob)).blobs
    expect((await fetch(urls[0], { method: 'PUT', body, headers: { 'content-md5': md5 } })).status).toBe(200)
    await publish(owner, 'mixed', { body: text(large) })
    expect(await digestOf('mixed')).toBe(sha256(large))
  })

  test('takes the blob of a run that overtakes it', async () => {
    let rival
    async function via({ can, nb }, send) {
      if (can === 'publish/blob/begin' && nb.blobs[0].upload) {
        rival ??= publish(owner, 'race', { body: large })
        await rival
      }
      return send()
    }
    const result = await publish(await person(stack, { seed, via }), 'race', { body: large })
    expect(result).toMatchObject({ unchanged: 1, uploadedBytes: 0 })
  })
})

describe.each([
  ['sealed', Buffer.from('the true text'), Buffer.from('an evil text!')],
  ['body', large, flipped(large)],
])('other bytes under the digest of a %s field', (field, good, evil) => {
  const kind = field === 'body' ? 'handle' : 'encrypted'

  test("are not taken for the publisher's, whether an agent staged or published them", async () => {
    const name = `${field} poisoned`
    const uri = await stageAs(agent, name, field, good, evil)
    await publish(agent, name, { [field]: { '@type': kind, uri } })
    const fields = { [field]: text(good) }
    expect(await publish(owner, name, fields, { dryRun: true })).toMatchObject({ changed: 1 })
    expect(await publish(owner, name, fields, { overwrite: true })).toMatchObject({
      uploadedBytes: good.length,
    })
    expect(await digestOf(name)).toBe(sha256(good))
    for (const by of [owner, agent]) expect(await publish(by, name, fields)).toMatchObject({ unchanged: 1 })
  })

  test('are not taken from an unknown uploader, who cannot publish them either', async () => {
    const name = `${field} unknown`
    const uri = await stageAs(owner, name, field, good, evil)
    await asFirstRelease(name)
    await refused(publish(agent, name, { [field]: { '@type': kind, uri } }), 'ForeignBlob')
    await publish(owner, name, { [field]: text(good) })
    expect(await digestOf(name)).toBe(sha256(good))
  })

  test('stay once published, until the publisher replaces them in every version', async () => {
    const name = `${field} damaged`
    await publish(owner, name, {
      [field]: { '@type': kind, uri: await stageAs(owner, name, field, good, evil) },
    })
    await asFirstRelease(name)
    await owner.publish.update({ schema, names: [name], price: 0n })
    const reader = await person(await instance(stack))
    const read = async (version) => sha256(await (await fetched(name, { version }, reader)).bytes())
    expect(await read().catch(({ name }) => name)).toBe(field === 'body' ? 'DigestMismatch' : sha256(evil))

    const again = (by, more) => publish(by, name, { [field]: text(good) }, { price: 0n, ...more })
    expect(await again(owner)).toMatchObject({ unchanged: 1, uploadedBytes: 0 })
    await refused(again(agent, { replace: true, overwrite: true }), 'Unauthorized')
    const [{ location }] = await blobsOf(name)
    expect(await again(owner, { replace: true })).toMatchObject({ unchanged: 1, uploadedBytes: good.length })
    expect([await read(), await digestOf(name, { version: 1 })]).toEqual([sha256(good), sha256(good)])

    const former = (await tableItems(stack)).find(({ key }) => key === location.key)
    const Item = marshall({ ...former, due: '0'.repeat(16) })
    await stack.dynamodb.send(new PutItemCommand({ TableName: stack.table, Item }))
    await stack.runJob()
    expect((await objectKeys(stack)).map(({ Key }) => Key)).not.toContain(location.key)
    expect(await read()).toBe(sha256(good))
  })
})

test("an agent's own content is unchanged to it, and the publisher can replace it in place", async () => {
  const fields = { sealed: text('the true text') }
  const uri = await stageAs(agent, 'theirs', 'sealed', 'the true text', Buffer.from('an evil text!'))
  await publish(agent, 'theirs', { sealed: { '@type': 'encrypted', uri } })
  expect(await publish(agent, 'theirs', fields)).toMatchObject({ unchanged: 1 })
  await publish(owner, 'theirs', fields, { replace: true, overwrite: true })
  expect(await (await fetched('theirs', { version: 1 })).text()).toBe('the true text')
  expect(await publish(owner, 'theirs', fields)).toMatchObject({ unchanged: 1 })
})

test("an agent can neither go on with nor finish the publisher's upload", async () => {
  const blob = announce('mine', 'body', 'good')
  const [{ upload, urls }] = (await call(owner, 'publish/blob/begin', blob)).blobs
  const etags = [await putPart(urls[0], 'good')]
  await refused(call(agent, 'publish/blob/begin', { ...blob, upload }), 'UploadNotFound')
  await refused(
    call(agent, 'publish/blob/finish', { name: 'mine', field: 'body', upload, etags }),
    'UploadNotFound',
  )
})

async function register(name) {
  const { resource, price, payTo } = await wire.get(`/resources/${resourceOf(name)}`)
  return wire.register(await wire.offer(await newBuyer(stack), { resource, price, payTo }))
}

describe("a store's object that was replaced", () => {
  const put = (Key, Body) => stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.store, Key, Body }))
  const uriOf = (name) => `s3://${stack.buckets.store}/${name}`
  async function sealedFor(name) {
    const { stream, ...value } = await owner.publish.seal({
      schema,
      name,
      field: 'sealed',
      content: Buffer.from('x'),
    })
    return { bytes: Buffer.from(await new Response(stream).arrayBuffer()), value }
  }
  const digested = (bytes) => () => ({
    bytes,
    field: 'body',
    value: { sha256: sha256(bytes) },
    other: flipped(bytes),
  })

  test.each([
    ['small', digested(Buffer.from('small'))],
    ['large', digested(large)],
    [
      'sealed',
      async (name) => ({ ...(await sealedFor(name)), field: 'sealed', other: (await sealedFor(name)).bytes }),
    ],
  ])('is not sold until it is put back: a %s one', async (kind, make) => {
    const name = `stored-${kind}`
    const { bytes, field, value, other } = await make(name)
    await put(name, bytes)
    await publish(owner, name, { [field]: { uri: uriOf(name), ...value } })
    for (const isOld of [false, true]) {
      if (isOld) await asFirstRelease(name)
      await put(name, other)
      expect((await refused(register(name), 'NotForSale')).message).toMatch(/does not fit the digest or key/)
      await put(name, bytes)
      expect((await register(name)).status).toBe('paid')
    }
  })

  test('is not sold to a buyer who meant to send the payment, and then asks the service to', async () => {
    await put('late', 'Monday')
    await publish(owner, 'late', { body: { uri: uriOf('late'), sha256: sha256(Buffer.from('Monday')) } })
    const nb = await wire.offer(await newBuyer(stack), await wire.get(`/resources/${resourceOf('late')}`))
    expect((await wire.register({ ...nb, selfPay: true })).status).toBe('pending')
    await put('late', 'Sunday')
    expect(await wire.register(nb)).toMatchObject({
      status: 'pending',
      note: expect.stringMatching(/not fit/),
    })
    await put('late', 'Monday')
    expect((await wire.register(nb)).status).toBe('paid')
  })

  test('is sold if it was published with neither digest nor key', async () => {
    await put('feed', 'Monday')
    await publish(owner, 'feed', { body: { uri: uriOf('feed') } })
    await put('feed', 'Tuesday')
    expect((await register('feed')).status).toBe('paid')
  })
})

test('a record with nothing private is reported before anything is sent, and never sold', async () => {
  const cover = Buffer.from('picture')
  const records = [
    { name: 'file only', fields: { cover } },
    { name: 'lookalike', fields: { note: { '@type': 'handle', uri: `postern://blob/${'0'.repeat(32)}` } } },
    { name: 'given away', fields: { cover }, price: 0n },
    { name: 'with a body', fields: { cover, body: Buffer.from('private') } },
  ]
  const unprotected = [
    { name: 'file only', files: ['cover'] },
    { name: 'lookalike', files: [] },
  ]
  const upload = (more) => owner.publish.upload({ schema, price: 250_000n, records, ...more })
  await expect(upload({ onUnprotected: (found) => Promise.reject(found) })).rejects.toEqual(unprotected)
  expect(await upload()).toMatchObject({ added: 4, unprotected })
  expect(await wire.get(`/resources/${resourceOf('file only')}`)).toMatchObject({
    forSale: false,
    conditions: { text: expect.stringMatching(/^Open to anyone/) },
  })
  for (const { name } of unprotected) await refused(register(name), 'NotForSale')
})

test('what was removed stays closed to all but buyers when the record is listed again', async () => {
  const stranger = await person(stack)
  const version = (n, price = 0n) =>
    publish(owner, 'back', { cover: text(`cover ${n}`), body: text(`body ${n}`) }, { price, overwrite: true })
  const read = async (field, version, by = stranger) => (await fetched('back', { field, version }, by)).text()
  await version(1)
  await version(2)
  expect(await read('cover', 1)).toBe('cover 1')
  await owner.publish.remove({ schema, names: ['back'] })
  for (const n of [4, 5, 6]) {
    await version(n)
    for (const old of [1, 2, 3])
      for (const field of ['cover', 'body']) await refused(read(field, old), 'AccessDenied')
    expect(await read('cover', 4)).toBe('cover 4')
  }
  await version(7, 250_000n)
  const buyer = await person(stack, { funds: 250_000n })
  await buyer.consume.buy({ owner: owner.did, schema, name: 'back' }, { maxPrice: 250_000n })
  expect(await read('cover', 1, buyer)).toBe('cover 1')
})

test('the command line gives nothing away unasked, and replaces content when told to', async () => {
  const files = scratch()
  onTestFinished(files.remove)
  const postern = await atCommandLine(files, stack.url)
  files.write('a.txt', 'content')
  const upload = (name, fields) => [
    'publish',
    'upload',
    files.write(`${name}.json`, { name, fields }),
    '-s',
    schema,
    '-p',
    '1usdc',
  ]
  const file = upload('file', { cover: { '@type': 'file', path: 'a.txt' } })
  const plain = upload('plain', { note: {} })

  expect((await postern.error`${file}`).message).toMatch(/anyone can fetch.*--public/)
  expect(await postern.types('n\n').error`${plain}`).toMatchObject({ name: 'Cancelled' })
  expect((await postern.json`publish list`).records).toEqual([])
  expect(await postern`${plain}`).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/Nothing is private/),
  })
  expect(await postern.json`${file} --public`).toMatchObject({ added: 1 })
  expect((await postern.error`publish price file -s ${schema} -p 2usdc`).message).toMatch(/--public/)
  expect(await postern.json`${file} --public --replace`).toMatchObject({ unchanged: 1, uploadedBytes: 7 })
})
