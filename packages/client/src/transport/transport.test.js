import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { PosternError } from '@postern/capabilities/errors'
import { afterAll, afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { bytesBehind } from '../content/ranges.ts'
import { defaultFetch } from './default-fetch.ts'
import { collect } from './http.ts'
import { readBytes } from './read.ts'
import { retrying } from './retry.ts'

let answers = []
let heard
const server = createServer((request, response) => {
  heard = request.headers
  const [status, headers, body] = answers.shift() ?? [200, {}, 'ok']
  response.writeHead(status, headers).end(body)
}).listen(0, '127.0.0.1')
await once(server, 'listening')
const url = `http://127.0.0.1:${server.address().port}`
const http = { url, fetch: defaultFetch, timeout: 30_000, retries: 1 }
afterEach(() => {
  answers = []
  vi.unstubAllGlobals()
  vi.useRealTimers()
})
afterAll(() => server.close().closeAllConnections())

const LAMBDA = '{"Reason":"ConcurrentInvocationLimitExceeded","Type":"User","message":"Rate Exceeded."}'
const DATE = 'Thu, 01 Jan 2026 00:00:00 GMT'

test.each([
  [[429, {}, LAMBDA], 1],
  [[503, {}, '<Error><Code>SlowDown</Code></Error>'], 1],
  [[503, { 'retry-after': '7' }], 7],
  [[429, { date: DATE, 'retry-after': DATE.replace(':00 ', ':09 ') }], 9],
  [
    [429, {}, JSON.stringify({ error: { name: 'RateLimited', message: 'Wait.', retryAfter: 5 } })],
    5,
    'RateLimited',
  ],
])('%j asks for a wait of %i s', async (answer, retryAfter, name = 'ServiceUnavailable') => {
  answers = [answer]
  await expect(readBytes({ ...http, retries: 0 }, 'llms', {})).rejects.toMatchObject({
    name,
    details: { retryAfter },
  })
})

test('reads and content wait out more throttling than they would outages', async () => {
  const content = () => collect(bytesBehind(http, { url, size: 2 }, undefined, 0))
  for (const get of [() => readBytes(http, 'llms', {}), content]) {
    answers = [429, 503].map((status) => [status, { 'retry-after': '0' }])
    expect(Buffer.from(await get()).toString()).toBe('ok')
  }
})

test('the time that a receipt asks for is waited, up to retries times timeout in all', async () => {
  vi.useFakeTimers()
  const times = []
  const failure = retrying(http, async () => {
    times.push(Date.now())
    throw new PosternError('RateLimited', 'Wait.', { retryAfter: 12 })
  }).catch((error) => error)
  await vi.runAllTimersAsync()
  expect((await failure).name).toBe('RateLimited')
  expect(times.map((time) => Math.floor((time - times[0]) / 1000))).toEqual([0, 12, 24])
})

test("Node's fetch is replaced by the lean one only while it is as it came", async () => {
  const isLean = async () => (await (await defaultFetch(url)).text()) && !heard['sec-fetch-mode']
  await (await fetch(url)).text()
  expect(await isLean()).toBe(true)

  const keys = Object.getOwnPropertySymbols(globalThis).filter(({ description }) =>
    description.startsWith('undici.globalDispatcher'),
  )
  const stock = keys.map((key) => globalThis[key])
  const restore = () => keys.map((key, index) => Reflect.set(globalThis, key, stock[index]))
  onTestFinished(restore)
  const Agent = stock[0].constructor
  for (const dispatcher of [new (class ProxyAgent extends Agent {})(), new Agent({ connect: { ca: [] } })]) {
    for (const key of keys) globalThis[key] = dispatcher
    expect(await isLean()).toBe(false)
  }
  restore()

  const original = fetch
  vi.stubGlobal('fetch', (...given) => original(...given))
  expect(await isLean()).toBe(false)
})

test('chunks that a slow reader keeps are not overwritten by later ones', async () => {
  const body = randomBytes(8_000_000)
  answers = [[200, {}, body]]
  const response = await defaultFetch(url)
  await sleep(50)
  expect(body.equals(await collect(response.body))).toBe(true)
})
