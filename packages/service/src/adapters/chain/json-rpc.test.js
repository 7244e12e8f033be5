import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { expect, onTestFinished, test, vi } from 'vitest'
import { callNode } from './json-rpc.ts'

async function nodeThat(answers) {
  const server = createServer(answers)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return `http://user:p%40ss@127.0.0.1:${server.address().port}/v2/key?tier=1`
}
const call = async (answers) => callNode(await nodeThat(answers), 'eth_chainId', [])

test("the call goes to the URL's path, with its password and a length", async () => {
  const { result } = await call(async (request, response) =>
    response.end(JSON.stringify({ result: [request.url, request.headers, await json(request)] })),
  )
  expect(result).toMatchObject([
    '/v2/key?tier=1',
    { authorization: `Basic ${btoa('user:p@ss')}`, 'content-length': expect.any(String) },
    { jsonrpc: '2.0', method: 'eth_chainId', params: [] },
  ])
})

test("a node's error is an answer under any status", async () => {
  const error = { code: 3, message: 'execution reverted' }
  expect(await call((_, response) => response.writeHead(400).end(JSON.stringify({ error })))).toEqual({
    error,
  })
})

test.each(
  [
    ['a page', 429, '<h1>Slow down</h1>', 'HttpError'],
    ['a result under a failing status', 502, '{"result":"0x0"}', 'HttpError'],
    ['a result beside an error of no form', 200, '{"result":"0x0","error":"revert"}', 'HttpError'],
    ['an outsize result', 200, JSON.stringify({ result: 'f'.repeat(11 << 20) }), 'AnswerTooLarge'],
  ].map(([what, ...rest]) => [what, rest]),
)('%s is no answer', async (_, [status, body, name]) => {
  await expect(call((_, response) => response.writeHead(status).end(body))).rejects.toMatchObject({ name })
})

test('an answer that stalls is given up', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => vi.useRealTimers())
  const stalled = call((_, response) => response.write('{"result":', () => vi.advanceTimersByTime(5000)))
  await expect(stalled).rejects.toMatchObject({ name: 'TimeoutError' })
})
