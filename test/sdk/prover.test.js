import { Worker } from 'node:worker_threads'
import { Threads } from '@postern/client/prover/threads'
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest'
import { person } from '../support/sdk.js'
import { startStack } from '../support/stack.js'
import { newBuyer, openWire } from '../support/wire.js'

let stack
let wire
beforeAll(async () => {
  stack = await startStack({ settings: { POSTERN_BLOCK_MILLISECONDS: '250' } })
  wire = await openWire(stack.url)
})
afterAll(() => stack.stop())
afterEach(() => {
  vi.restoreAllMocks()
  vi.useRealTimers()
})

async function join(record) {
  const offer = await wire.offer(await newBuyer(stack), record)
  while ((await wire.register(offer)).status === 'pending');
}

/** Buys a record as its second buyer. The payment is held until a proof has begun and `meanwhile` has run. */
async function buyWhile(meanwhile) {
  const record = await wire.publish(await wire.newPublisher(), 'note')
  await join(record)
  const posted = vi.spyOn(Worker.prototype, 'postMessage')
  const roots = () =>
    posted.mock.calls.flatMap(([message]) => (message?.path ? String(message.path.root) : []))
  const buyer = await person(stack, {
    funds: 250_000n,
    async via({ can }, send) {
      if (can !== 'consume/register') return send()
      await vi.waitUntil(() => roots().length > 0, 20_000)
      await meanwhile(record)
      return send()
    },
  })
  const bought = await buyer.consume.buy(record.resource, { maxPrice: '1usdc' })
  expect(await bought.text()).toBe(record.content)
  const { root } = await wire.get(`/resources/${record.resource}/group`)
  const claimed = buyer.invoked('consume/claim').map(({ nb }) => nb.proof.merkleTreeRoot)
  expect(claimed).toEqual([root])
  return { proved: roots(), root }
}

test('the proof is made while the payment waits, and only once', async () => {
  const { proved, root } = await buyWhile(() => {})
  expect(proved).toEqual([root])
})

test('if another buyer joins first, the proof that was made ahead is not shown', async () => {
  const { proved, root } = await buyWhile(join)
  expect(proved).toEqual([expect.not.stringMatching(root), root])
})

const statement = { path: { root: 1n, leaf: 1n }, message: 1n, scope: 1n }
const threadsOf = (answer) => {
  const script = `import { parentPort, threadId } from 'node:worker_threads'
    parentPort.on('message', () => parentPort.postMessage(${answer}))`
  return new Threads(() => new URL(`data:text/javascript,${encodeURIComponent(script)}`), {})
}

test('a worker that is missing or dies gives no proof, and one that refuses gives its error', async () => {
  const missing = new Threads(() => new URL('missing.mjs', import.meta.url), {})
  for (const threads of [missing, missing, threadsOf('process.exit()')])
    expect(await threads.prove(statement)).toBeUndefined()
  await expect(threadsOf("{ error: new Error('No.') }").prove(statement)).rejects.toThrow('No.')
})

test('an idle worker ends, and the next proof starts another', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const ended = vi.spyOn(Worker.prototype, 'terminate')
  const threads = threadsOf('{ proof: threadId }')
  const first = await threads.prove(statement)
  expect(await threads.prove(statement)).toBe(first)
  vi.advanceTimersByTime(60_000)
  expect(ended).toHaveBeenCalledOnce()
  expect(await threads.prove(statement)).toBeGreaterThan(first)
})
