import { DeleteObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3'
import { localAws } from '@postern/local/aws'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { instance, refused, upload } from '../support/catalog.js'
import { startProxy } from '../support/proxies.js'
import { startStack } from '../support/stack.js'
import { newBuyer, newKey, openWire } from '../support/wire.js'

const schema = 'tracks.v1'
const { accessKeyId, secretAccessKey } = localAws.credentials
const bucket = localAws.buckets.store
let stack
let wire
let label
let tenant
let endpoint

const stores = (...list) => ({
  POSTERN_STORES: JSON.stringify(
    list.map((store) => ({
      publishers: [label.key.did()],
      bucket,
      endpoint,
      accessKeyId,
      secretAccessKey,
      ...store,
    })),
  ),
})

beforeAll(async () => {
  label = { key: await newKey(), schema }
  tenant = { key: await newKey(), schema }
  stack = await startStack({
    settings(own) {
      endpoint = own.POSTERN_S3_ENDPOINT
      return stores(
        { uri: 'r2://albums' },
        { uri: 's3://open', presign: true },
        { uri: `s3://${bucket}/tenant`, publishers: [tenant.key.did()], bucket: undefined },
      )
    },
  })
  wire = await openWire(stack.url)
  const definition = {
    title: { '@type': 'string | null' },
    artist: { '@type': 'string | null' },
    year: { '@type': 'number | null' },
    audio: { '@type': 'handle | null' },
    cover: { '@type': 'file | null' },
  }
  await wire.call(label.key, 'schema/register', { name: schema, definition })
})
afterAll(() => stack.stop())

const put = (Key, Body, more) => stack.s3.send(new PutObjectCommand({ Bucket: bucket, Key, Body, ...more }))
const audio = (uri, more) => ({ audio: { '@type': 'handle', uri, ...more } })
const linkTo = (resource, by = wire) => by.call(label.key, 'content/fetch', { resource, field: 'audio' })

async function stored(key, content, store = 'r2://albums', more = {}) {
  await put(key, content, more)
  const [resource] = (await upload(wire, label, { [key]: audio(`${store}/${key}`) })).resources
  return { resource, ...(await linkTo(resource)) }
}

/** Another instance, for which `rule` stands before the label's store. */
async function behind(rule) {
  const proxy = await startProxy('s3', endpoint, rule)
  onTestFinished(proxy.stop)
  return instance(stack, { settings: stores({ uri: 'r2://albums', endpoint: proxy.url }) })
}

const errorOf = async (response) => [response.status, (await response.json()).error.name]

test("a record in Fangorn's form sells from its store, whose location nobody else sees", async () => {
  await put('far-side.mp3', 'The audio')
  const payTo = `0x${'12'.repeat(20)}`
  await wire.call(label.key, 'account/configure', { payTo })
  const handle = audio('r2://albums/far-side.mp3', { workerUrl: 'https://albums.example' })
  const fields = { title: 'Far Side', artist: 'Harbour Choir', year: 2019, ...handle }
  const { resources, manifest } = await upload(wire, label, { track3: fields })
  const [resource] = resources

  const buyer = await newBuyer(stack)
  const denial = await refused(wire.read(buyer.holder, { resource }, { field: 'audio' }), 'AccessDenied')
  await wire.buy(buyer, { resource, price: '250000', payTo })
  const link = await wire.call(buyer.holder, 'content/fetch', { resource, field: 'audio' })
  expect(link).toMatchObject({ size: 9, contentType: 'audio/mpeg' })
  const response = await fetch(link.url)
  expect([await response.text(), response.redirected]).toEqual(['The audio', false])

  const paths = [
    `/resources/${resource}`,
    `/resources/${resource}/versions`,
    '/records',
    `/ipfs/${manifest}?format=car`,
  ]
  const pages = await Promise.all(paths.map(async (path) => (await fetch(stack.url + path)).text()))
  const seen = JSON.stringify([pages, denial, link, [...response.headers], stack.logs])
  for (const secret of ['albums', 'far-side', bucket, endpoint, 'x-amz']) expect(seen).not.toContain(secret)
  expect((await wire.get('/records?q=albums')).records).toEqual([])
})

describe('a handle is refused', () => {
  beforeAll(() => Promise.all(['tenant/a', 'tenant-b/a', 'a'].map((key) => put(key, 'x'))))

  test.each([
    'r2://albums/a',
    `r2://${bucket}/tenant/a`,
    `s3://${bucket}/a`,
    `s3://${bucket}/tenant-b/a`,
    `s3://${bucket}/tenant/../a`,
    `s3://${bucket}/tenant/..\\a`,
    `s3://${bucket}/tenant/`,
    `https://${bucket}/tenant/a`,
  ])("outside the publisher's grant, as %s", async (uri) => {
    await refused(upload(wire, tenant, { a: audio(uri) }), 'StoreNotGranted')
  })

  test('but not inside it', async () => {
    expect((await upload(wire, tenant, { a: audio(`s3://${bucket}/tenant/a`) })).changes).toEqual(['added'])
  })

  test('for each missing object, in a dry run too, and nothing is published', async () => {
    const records = { x: audio('r2://albums/x'), found: audio('r2://albums/a'), y: audio('s3://open/y') }
    for (const dryRun of [true, false]) {
      const { details } = await refused(upload(wire, label, records, { dryRun }), 'ObjectNotFound')
      expect(details.problems.map(({ record }) => record)).toEqual(['x', 'y'])
    }
    expect((await wire.get('/records?q=found')).records).toEqual([])
  })

  test.each([
    ['is archived', 403, 'InvalidObjectState'],
    ['is in another region', 301, 'PermanentRedirect'],
  ])('for an object that %s', async (_, status, code) => {
    const body = `<Error><Code>${code}</Code></Error>`
    const service = await behind(({ name }) => name.startsWith('GET') && { status, body })
    await refused(upload(service, label, { b: audio('r2://albums/a') }), 'ObjectNotFound')
  })

  test('for an object with a Content-Encoding, also where the store decodes it unasked', async () => {
    await put('packed', 'x', { ContentEncoding: 'gzip' })
    const { message } = await refused(
      upload(wire, label, { b: audio('r2://albums/packed') }),
      'InvalidRecords',
    )
    expect(message).toMatch(/Content-Encoding/)
    const headers = { etag: 'W/"1"', 'transfer-encoding': 'chunked' }
    const decoding = await behind(() => ({ status: 200, headers, body: 'plain' }))
    await refused(upload(decoding, label, { b: audio('r2://albums/packed') }), 'InvalidRecords')
  })
})

describe('streamed content', () => {
  let link
  const get = (headers, method) => fetch(link.url, { headers, method })
  beforeAll(async () => {
    link = await stored('ten späce+?#', '0123456789', undefined, { ContentType: 'text/html' })
  })

  test('cannot run as a page, and is not cached', async () => {
    expect(Object.fromEntries((await get({}, 'HEAD')).headers)).toMatchObject({
      'content-type': 'text/html',
      'content-length': '10',
      'content-disposition': 'attachment',
      'content-security-policy': "default-src 'none'; sandbox",
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-store',
      'accept-ranges': 'bytes',
      etag: link.etag,
    })
  })

  test('comes by range', async () => {
    const part = await get({ range: 'bytes=2-4', 'if-match': `"other", ${link.etag}`, 'if-range': link.etag })
    expect([part.status, part.headers.get('content-range'), await part.text()]).toEqual([
      206,
      'bytes 2-4/10',
      '234',
    ])
    const past = await get({ range: 'bytes=10-' })
    expect(past.headers.get('content-range')).toBe('bytes */10')
    expect(await errorOf(past)).toEqual([416, 'RangeNotSatisfiable'])
  })

  test('may be empty', async () => {
    const { url, size } = await stored('empty', Buffer.alloc(0))
    const response = await fetch(url)
    expect([size, response.status, await response.text()]).toEqual([0, 200, ''])
  })

  test('is never resumed into an object that has taken its place', async () => {
    const { url, etag } = await stored('replaced', 'old content')
    await put('replaced', 'new content')
    const resume = (header) => fetch(url, { headers: { range: 'bytes=4-', [header]: etag } })
    expect(await errorOf(await resume('if-match'))).toEqual([412, 'ContentChanged'])
    expect(await (await resume('if-range')).text()).toBe('new content')
    const { changes } = await upload(
      wire,
      label,
      { replaced: audio('r2://albums/replaced') },
      { dryRun: true },
    )
    expect(changes).toEqual(['changed'])
  })

  test('needs its own link, unchanged', async () => {
    const other = await stored('other', 'other')
    const [path, query] = link.url.split('?')
    for (const url of [
      path,
      `${other.url.split('?')[0]}?${query}`,
      link.url.replace(/expires=\d+/, `expires=${link.expires + 1}`),
      link.url.slice(0, -1),
    ]) {
      expect(await errorOf(await fetch(url))).toEqual([403, 'LinkExpired'])
    }
  })

  test('needs a new link after a minute', async () => {
    const { url, expires } = await linkTo(link.resource)
    onTestFinished(() => vi.useRealTimers())
    vi.setSystemTime((expires - 1) * 1000)
    expect((await fetch(url)).status).toBe(200)
    vi.setSystemTime((expires + 1) * 1000)
    expect(await errorOf(await fetch(url))).toEqual([403, 'LinkExpired'])
  })

  test('that is gone, no longer granted, or out of reach is told apart, with no word of its place', async () => {
    const { resource, url } = await stored('doomed', 'x')
    const [ungranted, down] = [
      await instance(stack, { settings: stores() }),
      await behind(() => ({ status: 503 })),
    ]
    const errors = [
      await refused(linkTo(resource, ungranted), 'StoreNotGranted'),
      await refused(linkTo(resource, down), 'ServiceUnavailable'),
    ]
    await refused(upload(down, label, { b: audio('r2://albums/doomed') }), 'ServiceUnavailable')
    await stack.s3.send(new DeleteObjectCommand({ Bucket: bucket, Key: 'doomed' }))
    errors.push(await refused(linkTo(resource), 'ObjectNotFound'), await (await fetch(url)).json())
    expect(JSON.stringify([errors, down.logs])).not.toMatch(/albums|doomed|own-store|127\.0/)
  })
})

test('nobody pays for an object that is gone, no longer granted, or out of reach', async () => {
  const payTo = `0x${'12'.repeat(20)}`
  await wire.call(label.key, 'account/configure', { payTo })
  const { resource } = await stored('lost', 'x')
  const buyer = await newBuyer(stack)
  const offer = await wire.offer(buyer, { resource, price: '250000', payTo })

  await refused((await instance(stack, { settings: stores() })).register(offer), 'NotForSale')
  await refused((await behind(() => ({ status: 503 }))).register(offer), 'ServiceUnavailable')
  await stack.s3.send(new DeleteObjectCommand({ Bucket: bucket, Key: 'lost' }))
  await refused(wire.register(offer), 'NotForSale')
  expect(await stack.balanceOf(buyer.wallet.address)).toBe(1_000_000n)

  await put('lost', 'x')
  expect((await wire.register(offer)).status).toBe('paid')
})

test('a store that presigns gives its own URL, for a download and for a minute', async () => {
  const { url } = await stored('direct.html', '<p>', 's3://open')
  expect(url).toMatch(new RegExp(`^${endpoint}/${bucket}/direct.html\\?.*X-Amz-Expires=60&`))
  const response = await fetch(url)
  expect([await response.text(), response.headers.get('content-disposition')]).toEqual(['<p>', 'attachment'])
})

test("a store's object can be a public file, and changes its price with no word of the store", async () => {
  await Promise.all([put('cover.png', 'picture'), put('song', 'sound')])
  const fields = { ...audio('r2://albums/song'), cover: { '@type': 'file', uri: 'r2://albums/cover.png' } }
  const [resource] = (await upload(wire, label, { single: fields })).resources
  expect((await upload(wire, label, { single: fields })).changes).toEqual(['unchanged'])
  const entry = await wire.get(`/resources/${resource}`)
  await upload(wire, label, { single: entry.fields }, { price: '0', overwrite: true })
  expect(await wire.read(await newKey(), entry, { field: 'audio' })).toBe('sound')
  const response = await fetch(`${stack.url}/resources/${resource}/files/cover`)
  expect([await response.text(), new URL(response.url).origin]).toEqual(['picture', stack.url])
})
