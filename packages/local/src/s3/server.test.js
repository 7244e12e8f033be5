import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { get } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { GetObjectCommand, S3, UploadPartCommand } from '@aws-sdk/client-s3'
import { getSignedUrl } from '@aws-sdk/s3-request-presigner'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { localAws } from '../aws.ts'
import { startS3 } from './server.ts'

const { region, credentials, buckets } = localAws
const Bucket = buckets.content
let dir, server, s3

const client = (keys) =>
  new S3({
    endpoint: server.url,
    region,
    credentials: keys,
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  })
const textOf = async (Key, more) => (await s3.getObject({ Bucket, Key, ...more })).Body.transformToString()
const nameOf = (call) =>
  call.then(
    () => 'ok',
    ({ name }) => name,
  )

beforeAll(async () => {
  dir = await mkdtemp(join(tmpdir(), 'postern-test-'))
  server = await startS3(dir)
  s3 = client(credentials)
  await s3.putObject({ Bucket, Key: 'digits', Body: '0123456789' })
})

afterAll(async () => {
  await server.stop()
  await rm(dir, { recursive: true })
})

describe('authority', () => {
  test.each([
    ['GET', '/'],
    ['GET', `/${Bucket}`],
    ['GET', `/${Bucket}/digits`],
    ['GET', `/${Bucket}/digits?X-Amz-SignedHeaders=host`],
    ['HEAD', `/${Bucket}/digits`],
    ['PUT', `/${Bucket}/digits`],
    ['DELETE', `/${Bucket}/digits`],
    ['POST', `/${Bucket}/digits?uploads`],
  ])('an unsigned %s %s is refused', async (method, path) => {
    expect((await fetch(server.url + path, { method })).status).toBe(403)
    expect(await textOf('digits')).toBe('0123456789')
  })

  test('a wrong key is refused, also for an abort', async () => {
    const stranger = client({ ...credentials, secretAccessKey: 'wrong' })
    const { UploadId } = await s3.createMultipartUpload({ Bucket, Key: 'kept' })
    const upload = { Bucket, Key: 'kept', UploadId }
    expect(await nameOf(stranger.getObject({ Bucket, Key: 'digits' }))).toBe('SignatureDoesNotMatch')
    expect(await nameOf(stranger.abortMultipartUpload(upload))).toBe('SignatureDoesNotMatch')
    expect(await nameOf(s3.uploadPart({ ...upload, PartNumber: 1, Body: 'x' }))).toBe('ok')
  })

  test('a presigned URL works for its own key, until it expires', async () => {
    const sign = (options) => getSignedUrl(s3, new GetObjectCommand({ Bucket, Key: 'digits' }), options)
    const url = await sign({ expiresIn: 60 })
    expect(await (await fetch(url)).text()).toBe('0123456789')
    expect((await fetch(url.replace('digits', 'other'))).status).toBe(403)
    const old = await sign({ expiresIn: 60, signingDate: new Date(Date.now() - 120_000) })
    expect((await fetch(old)).status).toBe(403)
  })

  test('a URL for a part cannot be turned into a copy of another object', async () => {
    const { UploadId } = await s3.createMultipartUpload({ Bucket, Key: 'copy' })
    const url = await getSignedUrl(
      s3,
      new UploadPartCommand({ Bucket, Key: 'copy', UploadId, PartNumber: 1 }),
    )
    const headers = { 'x-amz-copy-source': `${Bucket}/digits` }
    expect((await fetch(url, { method: 'PUT', headers })).status).toBe(403)
  })

  test("a website's name in Host does not switch the check off", async () => {
    const headers = { host: 's3-website.amazonaws.com', authorization: 'AWS4-HMAC-SHA256 SignedHeaders=host' }
    const [response] = await once(get(`${server.url}/${Bucket}/digits`, { headers }), 'response')
    expect([response.resume().statusCode, response.headers['content-type']]).toEqual([400, 'application/xml'])
  })

  test('a bucket can be checked and listed, with the right key only', async () => {
    expect(await nameOf(s3.headBucket({ Bucket }))).toBe('ok')
    expect((await s3.listObjectsV2({ Bucket, Prefix: 'dig' })).Contents).toMatchObject([{ Key: 'digits' }])
    const stranger = client({ ...credentials, secretAccessKey: 'wrong' })
    expect(await nameOf(stranger.listObjectsV2({ Bucket }))).toBe('SignatureDoesNotMatch')
  })

  test('a key does not lead into another bucket', async () => {
    const escaped = s3.getObject({ Bucket: buckets.store, Key: `../${Bucket}/digits` })
    expect(await nameOf(escaped)).toBe('NoSuchKey')
  })
})

describe('multipart uploads', () => {
  async function begin(Key) {
    const { UploadId } = await s3.createMultipartUpload({ Bucket, Key })
    const upload = { Bucket, Key, UploadId }
    const put = async (PartNumber, Body) => {
      const { ETag } = await s3.uploadPart({ ...upload, PartNumber, Body })
      return { PartNumber, ETag }
    }
    const complete = (...Parts) => s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } })
    return { put, complete, abort: () => s3.abortMultipartUpload(upload) }
  }

  test('a completed upload takes no more parts, and its object stays as it is', async () => {
    const { put, complete, abort } = await begin('whole')
    const parts = await Promise.all([put(1, Buffer.alloc(5 << 20, 'a')), put(2, 'end')])
    await complete(...parts)
    for (const late of [() => put(2, 'new'), () => complete(...parts), abort])
      expect(await nameOf(late())).toBe('NoSuchUpload')
    expect(await textOf('whole', { Range: 'bytes=-5' })).toBe('aaend')
  })

  test('an aborted upload leaves nothing', async () => {
    const { put, complete, abort } = await begin('dropped')
    const part = await put(1, 'text')
    await abort()
    for (const late of [() => put(1, 'text'), () => complete(part), abort])
      expect(await nameOf(late())).toBe('NoSuchUpload')
    expect(await nameOf(textOf('dropped'))).toBe('NoSuchKey')
  })

  test('parts that are missing, replaced or too small are refused', async () => {
    const { put, complete } = await begin('bad')
    const [replaced, second] = [await put(1, 'one'), await put(2, 'two')]
    const first = await put(1, 'uno')
    expect(await nameOf(complete(replaced))).toBe('InvalidPart')
    expect(await nameOf(complete({ ...second, PartNumber: 3 }))).toBe('InvalidPart')
    expect(await nameOf(complete(first, second))).toBe('EntityTooSmall')
  })
})

test('reads honour Range and If-Match', async () => {
  expect(await textOf('digits', { Range: 'bytes=0-0' })).toBe('0')
  expect(await textOf('digits', { Range: 'bytes=7-99' })).toBe('789')
  expect(await nameOf(textOf('digits', { Range: 'bytes=10-' }))).toBe('InvalidRange')
  const { ETag } = await s3.headObject({ Bucket, Key: 'digits' })
  expect(await textOf('digits', { IfMatch: ETag })).toBe('0123456789')
  expect(await nameOf(textOf('digits', { IfMatch: '"other"' }))).toBe('PreconditionFailed')
})

test('a page on any origin may put a part and read its ETag', async () => {
  const { UploadId } = await s3.createMultipartUpload({ Bucket, Key: 'page' })
  const url = await getSignedUrl(s3, new UploadPartCommand({ Bucket, Key: 'page', UploadId, PartNumber: 1 }))
  const origin = 'https://shop.example'
  const ask = (method) =>
    fetch(url, { method: 'OPTIONS', headers: { origin, 'access-control-request-method': method } })
  expect((await ask('PUT')).headers.get('access-control-allow-origin')).toBe('*')
  expect((await ask('DELETE')).ok).toBe(false)
  const { headers } = await fetch(url, { method: 'PUT', headers: { origin }, body: 'text' })
  expect(headers.get('access-control-expose-headers')).toContain('ETag')
  expect(headers.get('etag')).toMatch(/^"[0-9a-f]{32}"$/)
})
