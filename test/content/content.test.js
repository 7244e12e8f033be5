import { randomBytes } from 'node:crypto'
import { UpdateItemCommand } from '@aws-sdk/client-dynamodb'
import { marshall } from '@aws-sdk/util-dynamodb'
import { resourceId } from '@postern/capabilities/ids'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { announce, instance, putPart, refused, upload } from '../support/catalog.js'
import { dynamoDbError } from '../support/proxies.js'
import { startStack } from '../support/stack.js'
import { objectKeys, tableItems } from '../support/stored.js'
import { inSeconds, newKey, openWire, sha256 } from '../support/wire.js'

const PART = 8 << 20
let stack
let wire
let publisher
beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  publisher = await wire.newPublisher({
    body: { '@type': 'handle | null' },
    cover: { '@type': 'file | null' },
    note: { '@type': 'object | null' },
  })
})
afterAll(() => stack.stop())

const call = (can, blob, by = wire) =>
  by.call(publisher.key, can, { schema: publisher.schema, blobs: [blob] })
const begin = async (blob) => (await call('publish/blob/begin', blob)).blobs[0]
const finish = async ({ name, field }, { upload }, etags, by) =>
  (await call('publish/blob/finish', { name, field, upload, etags }, by)).uris[0]
const stage = (name, field, content, contentType) =>
  wire.stage(publisher.key, { schema: publisher.schema, name, field, content, contentType })
const handle = (uri) => ({ '@type': 'handle', uri })
const file = (uri) => ({ '@type': 'file', uri })

async function publish(name, fields, more) {
  const [resource] = (await upload(wire, publisher, { [name]: fields }, more)).resources
  return { resource }
}

/** Begins an upload and sends its one part, which need not be what was announced. */
async function sent(name, content, actual = content) {
  const blob = announce(name, 'body', content)
  const begun = await begin(blob)
  return { blob, begun, etags: [await putPart(begun.urls[0], actual)] }
}

describe('a blob', () => {
  test.each([
    [0, 1],
    [1, 1],
    [PART + 1, 2],
  ])('of %i bytes goes up in %i parts, and comes down the same', async (size, parts) => {
    const [name, content] = [`size ${size}`, randomBytes(size)]
    const blob = announce(name, 'body', content, 'audio/mpeg')
    const begun = await begin(blob)
    expect(begun).toMatchObject({ parts, partSize: PART })
    const etags = await Promise.all(
      begun.urls.map((url, i) => putPart(url, content.subarray(i * PART, (i + 1) * PART))),
    )
    const { resource } = await publish(name, { body: handle(await finish(blob, begun, etags)) })

    const earliest = inSeconds(60)
    const link = await wire.call(publisher.key, 'content/fetch', { resource, field: 'body' })
    expect(link).toMatchObject({ size, sha256: sha256(content), contentType: 'audio/mpeg' })
    expect(link.expires).toBeGreaterThanOrEqual(earliest)
    expect(link.expires).toBeLessThanOrEqual(inSeconds(60))
    expect(new URL(link.url).searchParams.get('X-Amz-Expires')).toBe('60')
    expect(content.equals(Buffer.from(await (await fetch(link.url)).arrayBuffer()))).toBe(true)
  })

  test('of many gigabytes gets its URLs a run at a time', async () => {
    const blob = { ...announce('huge', 'body', ''), size: 600 * PART + 1 }
    const { upload, parts, urls } = await begin(blob)
    expect([parts, urls.length]).toEqual([601, 512])
    const last = await begin({ ...blob, upload, from: 600 })
    expect(last).toMatchObject({ upload, from: 600, urls: [expect.stringContaining('partNumber=601')] })
    await putPart(last.urls[0], 'x')
    await refused(begin({ ...blob, sha256: sha256('other'), upload }), 'UploadNotFound')
  })

  test('is not sent twice, and cannot be changed once it is finished', async () => {
    const [first, second] = [await sent('fixed', 'good'), await sent('fixed', 'good', 'evil')]
    const uri = await finish(first.blob, first.begun, first.etags)
    const record = await publish('fixed', { body: handle(uri) })

    expect((await fetch(first.begun.urls[0], { method: 'PUT', body: 'evil' })).ok).toBe(false)
    expect(await finish(first.blob, first.begun, first.etags)).toBe(uri)
    expect(await finish(second.blob, second.begun, second.etags)).toBe(uri)
    expect(await begin(first.blob)).toEqual({ uri })
    expect(await wire.read(publisher.key, record)).toBe('good')
  })

  test('is whole when a retry of its finish is overtaken, at whichever read', async () => {
    for (const step of ['GetItem upload', 'BatchGetItem blob']) {
      const { blob, begun, etags } = await sent(step, 'twice')
      let rival
      const slow = await instance(stack, {
        async rule({ name, forward }) {
          if (name !== step) return undefined
          const answer = await forward()
          rival ??= await finish(blob, begun, etags)
          return answer
        },
      })
      expect(await finish(blob, begun, etags, slow)).toBe(rival)
      expect(await wire.read(publisher.key, await publish(step, { body: handle(rival) }))).toBe('twice')
    }
  })

  test('that is not what was announced, or not all there, cannot be published', async () => {
    const { blob, begun, etags } = await sent('wrong', 'good', 'evil')
    await refused(finish(blob, begun, ['"0123"']), 'UploadMismatch')
    expect((await refused(finish(blob, begun, etags), 'UploadMismatch')).message).toMatch(/digest/)
    const uri = `postern://blob/${begun.upload.slice(0, 32)}`
    await refused(publish('wrong', { body: handle(uri) }), 'ForeignBlob')
    expect(await stage('wrong', 'body', 'good')).toBe(uri)

    const long = { ...blob, size: PART + 1 }
    const half = await begin(long)
    const part = await putPart(half.urls[0], Buffer.alloc(PART))
    await refused(finish(long, half, [part]), 'UploadMismatch')
    await refused(finish(long, half, [part, part]), 'UploadMismatch')
  })

  test('belongs to its record and field', async () => {
    const { blob, begun, etags } = await sent('mine', 'private')
    await refused(finish({ ...blob, name: 'other' }, begun, etags), 'UploadNotFound')
    await refused(finish({ ...blob, field: 'cover' }, begun, etags), 'UploadNotFound')
    await refused(begin({ ...blob, field: 'note' }), 'InvalidRecords')
    const uri = await finish(blob, begun, etags)
    await refused(publish('mine', { cover: file(uri) }), 'ForeignBlob')

    const cover = await stage('mine', 'cover', 'public')
    const record = await publish('mine', { body: handle(uri), cover: file(cover), note: file(uri) })
    await refused(wire.read(publisher.key, record, { field: 'note' }), 'FieldNotFound')
    await refused(wire.get(`/resources/${record.resource}/files/note`), 'FieldNotFound')
    await refused(wire.get(`/resources/${record.resource}/files/body`), 'FieldNotFound')
  })

  test('cannot be published by its digest alone', async () => {
    const { name: _, field, ...described } = announce('ghost', 'body', 'never sent')
    const fields = { [field]: { '@type': 'handle', ...described } }
    await publish('ghost', fields, { dryRun: true })
    await refused(publish('ghost', fields), 'InvalidRecords')
  })

  test('shows the public neither its digest, its size nor its place, and no guess can be tested', async () => {
    const content = 'yes'
    const [one, two] = [await stage('one', 'body', content), await stage('two', 'body', content)]
    expect(one).not.toBe(two)
    const { resource } = await publish('one', { body: { ...handle(one), sha256: sha256(content), size: 3 } })
    const entry = await wire.get(`/resources/${resource}`)
    expect(entry.fields.body).toEqual({ ...handle(one), contentType: 'text/plain' })
    const car = await (await fetch(`${stack.url}/ipfs/${entry.manifest}?format=car`)).text()
    expect(car).toContain(one)
    expect(car).not.toMatch(new RegExp(`${sha256(content).slice(2, 18)}|blobs/`))

    // An instance with another secret stands for someone who knows everything else.
    const guesser = await instance(stack, {
      async rule({ name, json }) {
        if (name !== 'GetItem service') return undefined
        const { Item } = await json()
        return { status: 200, body: JSON.stringify({ Item: { ...Item, secret: { S: '00' } } }) }
      },
    })
    const [guess] = (await call('publish/blob/begin', announce('one', 'body', content), guesser)).blobs
    expect(one).not.toContain(guess.upload.slice(0, 32))
  })
})

describe('a file field', () => {
  test('opens to anyone, as a download and never as a page, until the record is removed', async () => {
    const page = '<script>alert(1)</script>'
    const cover = file(await stage('page', 'cover', page, 'text/html'))
    const record = await publish('page', { cover, body: handle(await stage('page', 'body', 'private')) })
    const path = `/resources/${record.resource}/files/cover`
    expect((await wire.get(`/resources/${record.resource}`)).fields.cover.size).toBe(page.length)

    const response = await fetch(stack.url + path)
    expect(await response.text()).toBe(page)
    expect(response.headers.get('content-disposition')).toBe('attachment')
    expect(new URL(response.url).origin).not.toBe(stack.url)
    const stranger = await newKey()
    expect(await wire.read(stranger, record, { field: 'cover' })).toBe(page)
    await refused(wire.read(stranger, record), 'AccessDenied')

    await wire.call(publisher.key, 'publish/remove', { schema: publisher.schema, names: ['page'] })
    await refused(wire.get(path), 'FieldNotFound')
    await refused(wire.read(stranger, record, { field: 'cover' }), 'AccessDenied')
  })

  test('takes no content type that could add a header', async () => {
    await refused(stage('header', 'cover', 'x', 'text/plain\r\nset-cookie: a=b'), 'InvalidArguments')
  })
})

describe('the job', () => {
  async function itemsOf(name) {
    const resource = resourceId({ owner: publisher.did, schema: publisher.schema, name })
    return (await tableItems(stack)).filter(({ pk }) => new RegExp(`^(blob|upload)#${resource}`).test(pk))
  }
  const hasObject = async (key) => (await objectKeys(stack)).some(({ Key }) => Key === key)

  /** Moves the time at which a record's unfinished work is due to `time`, and gives that work. */
  async function makeDue(name, time = 0) {
    const items = (await itemsOf(name)).filter(({ work }) => work)
    for (const { pk, sk } of items) {
      const change = { UpdateExpression: 'SET due = :due', Key: marshall({ pk, sk }), TableName: stack.table }
      const ExpressionAttributeValues = marshall({ ':due': String(time).padStart(16, '0') })
      await stack.dynamodb.send(new UpdateItemCommand({ ...change, ExpressionAttributeValues }))
    }
    return items
  }

  test('aborts an abandoned upload, and not before its time', async () => {
    const { blob, begun, etags } = await sent('abandoned', 'good')
    await stack.runJob()
    await putPart(begun.urls[0], 'good')
    await makeDue('abandoned', Date.now() + 30 * 60_000)
    await refused(finish(blob, begun, etags), 'UploadNotFound')

    await makeDue('abandoned')
    expect(await stack.runJob()).toMatchObject({ handled: 1, failed: 0 })
    expect(await itemsOf('abandoned')).toEqual([])
    expect((await fetch(begun.urls[0], { method: 'PUT', body: 'good' })).status).toBe(404)
  })

  test('deletes an upload that was refused, and a blob that no record took', async () => {
    const { blob, begun, etags } = await sent('unused', 'good', 'evil')
    await refused(finish(blob, begun, etags), 'UploadMismatch')
    const uri = await stage('unused', 'body', 'other')
    const keys = (await makeDue('unused')).map(({ key, location }) => key ?? location.key)
    expect(await Promise.all(keys.map(hasObject))).toEqual([true, true])
    await stack.runJob()
    expect([await itemsOf('unused'), ...(await Promise.all(keys.map(hasObject)))]).toEqual([[], false, false])

    await refused(publish('unused', { body: handle(uri) }), 'ForeignBlob')
    const again = await publish('unused', { body: handle(await stage('unused', 'body', 'other')) })
    expect(await wire.read(publisher.key, again)).toBe('other')
  })

  test('keeps a published blob whose upload was never forgotten', async () => {
    const { blob, begun, etags } = await sent('kept', 'good')
    const forgetful = await instance(stack, {
      rule: ({ name }) => name === 'DeleteItem upload' && dynamoDbError('AccessDeniedException'),
    })
    await refused(finish(blob, begun, etags, forgetful), 'ServiceUnavailable')
    const record = await publish('kept', { body: handle((await begin(blob)).uri) })
    expect(await makeDue('kept')).toMatchObject([{ work: 'upload' }])
    await stack.runJob()
    expect(await itemsOf('kept')).toMatchObject([{ sk: 'blob' }])
    expect(await wire.read(publisher.key, record)).toBe('good')
  })

  test('keeps a blob that is published just as it is being cleared', async () => {
    const body = handle(await stage('saved', 'body', 'good'))
    await makeDue('saved')
    let record
    const job = await instance(stack, {
      async rule({ name }) {
        if (name === 'UpdateItem blob') record = await publish('saved', { body })
      },
    })
    await job.runJob()
    expect(await wire.read(publisher.key, record)).toBe('good')
  })

  test('leaves no record pointing at a blob that it cleared a moment earlier', async () => {
    const body = handle(await stage('late', 'body', 'good'))
    await makeDue('late')
    const slow = await instance(stack, {
      async rule({ name }) {
        if (name === 'UpdateItem blob') await stack.runJob()
      },
    })
    await refused(upload(slow, publisher, { late: { body } }), 'ForeignBlob')
  })
})
