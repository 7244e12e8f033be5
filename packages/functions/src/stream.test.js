import { PassThrough, Readable, Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { preflight } from '@postern/service/http/message'
import { expect, onTestFinished, test, vi } from 'vitest'
import { streamAnswer, streamLimits } from './stream.ts'

async function sent(method, response) {
  const stream = new PassThrough()
  let head
  const open = (given) => {
    head = given
    return stream
  }
  const [, body] = await Promise.all([streamAnswer(method, response, open), text(stream)])
  return { ...head, body }
}

const content = (size, body) => ({ status: 200, headers: { 'content-length': String(size) }, body })
const endless = () =>
  new Readable({
    read() {
      this.push(Buffer.alloc(1 << 16))
    },
  })

function fakeClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => vi.useRealTimers())
}

test('content goes through as it is', async () => {
  expect(await sent('GET', content(4, Readable.from(['ab', 'cd'])))).toMatchObject({ body: 'abcd' })
  expect(await sent('GET', content(2, Buffer.from('ab')))).toMatchObject({ body: 'ab' })
  expect(await sent('GET', content(0, ''))).toMatchObject({ body: '' })
})

test('a preflight and a HEAD get a body, so that their streams close', async () => {
  expect(await sent('OPTIONS', preflight())).toMatchObject({ statusCode: 200, body: '\n' })
  expect(await sent('HEAD', content(2 ** 40, ''))).toMatchObject({ statusCode: 200, body: '\n' })
})

test('an answer that Lambda could not carry is refused before it starts', async () => {
  const source = endless()
  const { statusCode, body } = await sent('GET', content(streamLimits.bytes + 1, source))
  expect([statusCode, JSON.parse(body).error.name, source.destroyed]).toEqual([413, 'LimitExceeded', true])
})

test.each([
  ['takes nothing', () => {}, streamLimits.idleSeconds],
  ['takes a little every second', (done) => setTimeout(done, 1000), streamLimits.seconds],
])('a stream to a client who %s ends in its time', async (_, take, seconds) => {
  fakeClock()
  const [source, stream] = [endless(), new Writable({ write: (_chunk, _encoding, done) => take(done) })]
  const outcome = streamAnswer('GET', content(1 << 26, source), () => stream).catch((error) => error.message)
  await vi.advanceTimersByTimeAsync((seconds - 1) * 1000)
  expect(source.destroyed).toBe(false)
  await vi.advanceTimersByTimeAsync(2000)
  expect([await outcome, source.destroyed, stream.destroyed]).toEqual([
    'The answer was cut short.',
    true,
    false,
  ])
})
