import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest'
import { downloadOf } from './download.ts'

const content = randomBytes(300_000)
const sha256 = `0x${createHash('sha256').update(content).digest('hex')}`

let answers
let requests
let folder
const server = createServer((request, response) => {
  requests.push(`${request.url} ${request.headers.range ?? ''}`.trim())
  answers.shift()(response, Number(/\d+/.exec(request.headers.range ?? '0')[0]))
}).listen(0, '127.0.0.1')
await once(server, 'listening')
const url = `http://127.0.0.1:${server.address().port}`

beforeEach(async () => {
  requests = []
  folder = await mkdtemp(join(tmpdir(), 'postern-download-'))
})
afterEach(() => rm(folder, { recursive: true }))
afterAll(() => {
  server.closeAllConnections()
  server.close()
})

const whole = (bytes) => (response, from) => response.writeHead(from ? 206 : 200).end(bytes.subarray(from))
const until = (end) => (response, from) =>
  response.writeHead(from ? 206 : 200).end(content.subarray(from, end))
const status = (code) => (response) => response.writeHead(code).end()

function download({ retries = 1, timeout = 10_000, signal, renewed = {} } = {}) {
  const ticket = { url: `${url}/first`, size: content.length, sha256, contentType: 'audio/mpeg', version: 1 }
  const renew = async () => ({ ...ticket, url: `${url}/second`, ...renewed })
  return downloadOf(
    { url, fetch, timeout, retries, signal },
    { resource: '0x01', field: 'audio', ticket, renew },
  )
}
const save = (settings, options) => download(settings).save(join(folder, 'out'), options)
const saved = async () => (await readFile(join(folder, 'out'))).equals(content)

test('a cut download goes on where it was, with a new URL once the first has expired', async () => {
  answers = [until(1000), status(403), whole(content)]
  await save()
  expect(requests).toEqual(['/first', '/first bytes=1000-', '/second bytes=1000-'])
  expect(await saved()).toBe(true)
  expect(await readdir(folder)).toEqual(['out'])
})

test('a server that ignores Range, or falls silent, does no harm', async () => {
  const stall = (response) => response.write(content.subarray(0, 1000))
  answers = [stall, ...Array(5).fill((response) => response.end(content))]
  await save({ timeout: 200, retries: 5 })
  expect(await saved()).toBe(true)
})

test('a failure leaves no file that looks whole, and the next run goes on from what it left', async () => {
  answers = [until(1000)]
  await expect(save({ retries: 0 })).rejects.toMatchObject({ name: 'ServiceUnreachable' })
  expect(await readdir(folder)).toEqual([expect.stringMatching(/\.part$/)])
  answers = [whole(content)]
  await save()
  expect(requests.at(-1)).toBe('/first bytes=1000-')
  expect(await saved()).toBe(true)
})

test('a damaged partial file is thrown away', async () => {
  answers = [until(1000), whole(content), whole(content)]
  await save({ retries: 0 }).catch(() => {})
  await writeFile(join(folder, (await readdir(folder))[0]), Buffer.alloc(1000))
  await save()
  expect(await saved()).toBe(true)
})

test.each([
  ['changed', Buffer.from(content).fill(0, 5, 50)],
  ['longer', Buffer.concat([content, Buffer.from('x')])],
])('%s bytes are refused, and the file that was there stays', async (_, bytes) => {
  await writeFile(join(folder, 'out'), 'mine')
  answers = [whole(bytes)]
  await expect(save()).rejects.toMatchObject({ name: 'DigestMismatch' })
  expect(await readdir(folder)).toEqual(['out'])
  expect(await readFile(join(folder, 'out'), 'utf8')).toBe('mine')
})

test('a stream of wrong bytes fails before it is complete', async () => {
  answers = [whole(Buffer.from(content).fill(0, 5, 50))]
  const chunks = []
  const counter = new WritableStream({ write: (chunk) => void chunks.push(chunk) })
  await expect(download().stream().pipeTo(counter)).rejects.toMatchObject({ name: 'DigestMismatch' })
  expect(Buffer.concat(chunks).length).toBeLessThan(content.length)
})

test('two objects are never spliced', async () => {
  answers = [until(1000), status(403)]
  await expect(save({ renewed: { etag: 'other' } })).rejects.toMatchObject({ name: 'ContentChanged' })
  expect(await readdir(folder)).toEqual([])
})

test('a file is kept when overwriting is off, and an abort is reported as one', async () => {
  await writeFile(join(folder, 'out'), 'mine')
  await expect(save({}, { overwrite: false })).rejects.toMatchObject({ name: 'InvalidFile' })
  const controller = new AbortController()
  answers = [(response) => response.write('x', () => controller.abort())]
  await expect(download({ signal: controller.signal }).bytes()).rejects.toMatchObject({ name: 'Cancelled' })
})

test("a store's large object is asked for in ranges that a Lambda can answer", async () => {
  const mebibyte = new Uint8Array(2 ** 20)
  const ticket = { url, size: 70 * mebibyte.length, etag: '"a"' }
  const asked = []
  async function fetch(_, { headers }) {
    asked.push(headers)
    const [from, to = ticket.size - 1] = headers.range.match(/\d+/g).map(Number)
    const chunks = Array((to + 1 - from) / mebibyte.length).fill(mebibyte)
    return new Response(ReadableStream.from(chunks), { status: 206 })
  }
  await downloadOf({ url, fetch, timeout: 10_000, retries: 0 }, { ticket })
    .stream()
    .pipeTo(new WritableStream())
  const ranges = ['bytes=0-33554431', 'bytes=33554432-67108863', 'bytes=67108864-']
  expect(asked).toEqual(ranges.map((range) => ({ range, 'if-match': '"a"' })))
})
