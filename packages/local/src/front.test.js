import { once } from 'node:events'
import { pipeline } from 'node:stream/promises'
import { afterEach, expect, test } from 'vitest'
import { lambdaLimits, openFront } from './front.ts'

let front
afterEach(() => front.stop())

async function serve(functions) {
  front = await openFront()
  front.serve(functions)
}
const answer = (body, isBase64Encoded = false) => ({ statusCode: 200, headers: {}, body, isBase64Encoded })
const post = (bytes) => fetch(front.url, { method: 'POST', body: new Uint8Array(bytes) })

test('a request becomes a Function URL event, Host header included', async () => {
  await serve({ api: async (event) => answer(JSON.stringify(event)) })
  const response = await fetch(`${front.url}/a%2Fb?q=x?y`, { method: 'POST', body: Uint8Array.of(0, 255) })
  expect(await response.json()).toMatchObject({
    rawPath: '/a%2Fb',
    rawQueryString: 'q=x?y',
    headers: { host: new URL(front.url).host },
    requestContext: { http: { method: 'POST' } },
    body: 'AP8=',
    isBase64Encoded: true,
  })
})

test('a request counts against 6 MB after base64, and past that the function is not called', async () => {
  let calls = 0
  await serve({ api: async () => answer(String(++calls)) })
  const most = (lambdaLimits.event / 4) * 3
  expect((await post(most - 1000)).status).toBe(200)
  expect((await post(most)).status).toBe(413)
  expect((await post(most * 2)).status).toBe(413)
  expect(calls).toBe(1)
})

test('a buffered answer past 6 MB is lost', async () => {
  await serve({ api: async ({ rawQueryString: size }) => answer('A'.repeat(Number(size)), true) })
  const within = await fetch(`${front.url}?6000000`)
  expect((await within.arrayBuffer()).byteLength).toBe(4_500_000)
  expect((await fetch(`${front.url}?${lambdaLimits.buffered}`)).status).toBe(502)
})

test('a streamed answer is cut at 200 MB', async () => {
  const megabyte = Buffer.alloc(1 << 20)
  await serve({ content: (_, open) => pipeline(Array(201).fill(megabyte), open(answer())) })
  let size = 0
  const read = async () => {
    for await (const chunk of (await fetch(`${front.url}/content/x`)).body) size += chunk.length
  }
  await expect(read()).rejects.toThrow('terminated')
  expect(size).toBeGreaterThan(lambdaLimits.buffered)
  expect(size).toBeLessThanOrEqual(lambdaLimits.streamed)
})

test('a caller who leaves ends the stream that the function writes to', async () => {
  let closed
  await serve({
    async content(_, open) {
      const stream = open(answer())
      closed = once(stream, 'close')
      stream.write('first')
    },
  })
  await (await fetch(`${front.url}/content/x`)).body.cancel()
  await expect(closed).resolves.toEqual([])
})

test('a function that throws gives a bare 502', async () => {
  await serve({ api: () => Promise.reject(new Error('a secret')) })
  const response = await fetch(front.url)
  expect([response.status, await response.json()]).toEqual([502, { Message: 'Internal Server Error' }])
})
