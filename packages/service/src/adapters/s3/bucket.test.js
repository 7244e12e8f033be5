// Runs on the local S3 server, and under `npm run test:strict-s3` on radosgw.
import { randomBytes, randomUUID } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3'
import { localAws } from '@postern/local/aws'
import { listen } from '@postern/local/loopback'
import { startS3 } from '@postern/local/s3/server'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { Bucket, createS3Client } from './bucket.ts'

const { S3_TEST_ENDPOINT, S3_TEST_KEY, S3_TEST_SECRET } = process.env
const { accessKeyId, secretAccessKey } = S3_TEST_ENDPOINT
  ? { accessKeyId: S3_TEST_KEY, secretAccessKey: S3_TEST_SECRET }
  : localAws.credentials
const SMALLEST_PART = 5 << 20

let dir
let server
let bucket
const name = S3_TEST_ENDPOINT ? `test-${randomUUID()}` : localAws.buckets.content

const clientWith = (config) =>
  createS3Client({
    endpoint: S3_TEST_ENDPOINT ?? server.url,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId, secretAccessKey },
    ...config,
  })

beforeAll(async () => {
  if (S3_TEST_ENDPOINT) await clientWith().send(new CreateBucketCommand({ Bucket: name }))
  else {
    dir = await mkdtemp(join(tmpdir(), 'postern-s3-'))
    server = await startS3(dir)
  }
  bucket = new Bucket(clientWith(), name)
})
afterAll(async () => {
  await server?.stop()
  if (dir) await rm(dir, { recursive: true })
})

const textOf = async (key) => Buffer.from(await bucket.get(key)).toString()
const outage = { name: 'ServiceUnavailable', details: { dependency: 'storage' } }

async function stored(content, key = randomUUID()) {
  await bucket.put(key, Buffer.from(content))
  return { key, ...(await bucket.head(key)) }
}

describe('an object', () => {
  test.each(['plain', 'a folder/späce & plus+%20?#.mp3'])('is put, read and deleted as %s', async (key) => {
    expect(await stored('0123456789', key)).toMatchObject({ size: 10, etag: expect.stringMatching(/^".+"$/) })
    expect(await textOf(key)).toBe('0123456789')
    expect(await (await fetch(await bucket.downloadUrl(key, 'text/plain', 60))).text()).toBe('0123456789')
    await bucket.delete(key)
    await bucket.delete(key)
    expect([await bucket.get(key), await bucket.head(key)]).toEqual([undefined, undefined])
  })

  test.each([0, 1, 4096, 100_000])('of %i bytes shows its head and start to a peek', async (size) => {
    const bytes = randomBytes(size)
    const { key, etag } = await stored(bytes)
    const { start, ...head } = await bucket.peek(key)
    expect(head).toMatchObject({ size, etag, encoded: false })
    expect(bytes.subarray(0, 4096).equals(start)).toBe(true)
    expect(await bucket.peek(`${key}-not`)).toBeUndefined()
  })

  test('is known to be encoded, if it is', async () => {
    const Key = randomUUID()
    await clientWith().send(new PutObjectCommand({ Bucket: name, Key, Body: 'x', ContentEncoding: 'gzip' }))
    expect([await bucket.head(Key), await bucket.peek(Key)]).toMatchObject([
      { encoded: true },
      { encoded: true },
    ])
  })

  test('streams whole or by range, and only while it is the same object', async () => {
    const { key, etag } = await stored('0123456789')
    expect(String(await buffer(await bucket.stream(key, etag)))).toBe('0123456789')
    expect(String(await buffer(await bucket.stream(key, etag, { start: 2, end: 4 })))).toBe('234')
    await stored('abc', key)
    expect(await bucket.stream(key, etag)).toBeUndefined()
    expect(await bucket.stream(key, etag, { start: 8, end: 9 })).toBeUndefined()
    await bucket.delete(key)
    expect(await bucket.stream(key, etag)).toBeUndefined()
  })
})

describe('a download URL', () => {
  test('gives an attachment of the given type, by range too', async () => {
    const { key } = await stored('<script>')
    const url = await bucket.downloadUrl(key, 'text/html; charset=utf-8', 60)
    const response = await fetch(url, { headers: { range: 'bytes=1-6' } })
    expect([response.status, await response.text()]).toEqual([206, 'script'])
    expect(response.headers.get('content-type')).toBe('text/html; charset=utf-8')
    expect(response.headers.get('content-disposition')).toBe('attachment')
  })

  test('works for no other object, disposition or life, and not unsigned', async () => {
    const [one, other] = [await stored('one'), await stored('other')]
    const url = await bucket.downloadUrl(one.key, 'text/html', 60)
    for (const changed of [
      url.replace(one.key, other.key),
      url.replace('=attachment', '=inline'),
      url.replace('Expires=60', 'Expires=600'),
      url.split('?')[0],
    ]) {
      expect((await fetch(changed)).status, changed).toBe(403)
    }
  })

  test('expires', async () => {
    const { key } = await stored('one')
    vi.setSystemTime(Date.now() - 62_000)
    const url = await bucket.downloadUrl(key, 'text/plain', 60).finally(() => vi.useRealTimers())
    expect((await fetch(url)).status).toBe(403)
  })
})

describe('a multipart upload', () => {
  const put = (url, body) => fetch(url, { method: 'PUT', body })

  async function uploaded(...parts) {
    const key = randomUUID()
    const id = await bucket.beginUpload(key)
    const urls = await Promise.all(
      parts.map((part, index) => bucket.partUrl(key, id, { index, size: part.length }, 600)),
    )
    const etags = await Promise.all(
      urls.map(async (url, i) => (await put(url, parts[i])).headers.get('etag')),
    )
    return { key, id, urls, etags }
  }

  test.each([[[0]], [[1]], [[SMALLEST_PART, 3]]])('joins parts of %j bytes', async (sizes) => {
    const parts = sizes.map((size) => randomBytes(size))
    const { key, id, etags } = await uploaded(...parts)
    expect(await bucket.head(key)).toBeUndefined()
    expect(await bucket.finishUpload(key, id, etags)).toMatchObject({ size: Buffer.concat(parts).length })
    expect(Buffer.concat(parts).equals(await bucket.get(key))).toBe(true)
  })

  test('has URLs that sign the length and no checksum', async () => {
    const { urls } = await uploaded('four')
    expect(urls[0]).not.toMatch(/checksum/i)
    expect((await put(urls[0], 'longer')).status).toBe(403)
  })

  test('can be finished again, and then neither changed nor aborted', async () => {
    const { key, id, urls, etags } = await uploaded('good')
    const head = await bucket.finishUpload(key, id, etags)
    expect((await put(urls[0], 'evil')).ok).toBe(false)
    expect(await bucket.finishUpload(key, id, etags)).toEqual(head)
    await bucket.abortUpload(key, id)
    expect(await textOf(key)).toBe('good')
  })

  test('is not finished with wrong parts, and can then be finished with the right ones', async () => {
    const { key, id, etags } = await uploaded('good')
    expect(await bucket.finishUpload(key, id, [`"${'0'.repeat(32)}"`])).toBeUndefined()
    expect(await bucket.finishUpload(key, id, [...etags, ...etags])).toBeUndefined()
    expect(await bucket.finishUpload(key, id, [etags[0].replaceAll('"', '')])).toMatchObject({ size: 4 })
  })

  test('takes no part and makes no object once it is aborted', async () => {
    const { key, id, urls, etags } = await uploaded('good')
    await bucket.abortUpload(key, id)
    await bucket.abortUpload(key, id)
    expect((await put(urls[0], 'good')).ok).toBe(false)
    // Where S3 says that there is no such upload, radosgw answers 500.
    await bucket.finishUpload(key, id, etags).catch((error) => expect(error).toMatchObject(outage))
    expect(await bucket.head(key)).toBeUndefined()
  })
})

describe('an outage, and never a missing object, is what comes of', () => {
  test('a bucket that does not exist', async () => {
    await bucket.check()
    const absent = new Bucket(clientWith(), 'no-such-bucket')
    await expect(absent.check()).rejects.toMatchObject(outage)
    await expect(absent.get('key')).rejects.toMatchObject(outage)
  })

  test('a wrong key, which only a peek takes for "cannot be read"', async () => {
    const { key } = await stored('one')
    const locked = new Bucket(clientWith({ credentials: { accessKeyId, secretAccessKey: 'wrong' } }), name)
    await expect(locked.get(key)).rejects.toMatchObject(outage)
    await expect(locked.head(key)).rejects.toMatchObject(outage)
    expect(await locked.peek(key)).toBeUndefined()
  })

  test('a server that fails', async () => {
    const failing = await listen(createServer((_, response) => response.writeHead(503).end()))
    onTestFinished(failing.stop)
    const down = new Bucket(clientWith({ endpoint: failing.url, maxAttempts: 1 }), name)
    await expect(down.peek('key')).rejects.toMatchObject(outage)
    await expect(down.finishUpload('key', 'id', ['etag'])).rejects.toMatchObject(outage)
  })
})
