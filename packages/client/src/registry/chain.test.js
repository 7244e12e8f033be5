import { expect, test } from 'vitest'
import { logsOf } from './chain.ts'

test("a provider's passing refusals do not leave the rest of a long range to be read in tiny steps", async () => {
  let requests = 0
  async function request({ params: [{ fromBlock, toBlock }] }) {
    const [from, to] = [Number(fromBlock), Number(toBlock)]
    if (++requests <= 17 || to - from >= 10_000) throw new Error('Refused')
    return [{ from, to }]
  }
  let next = 1_000_000
  for await (const { from, to } of logsOf({ request }, {}, 1n, 1_000_000n)) {
    expect(to).toBe(next)
    next = from - 1
  }
  expect(next).toBe(0)
  expect(requests).toBeLessThan(400)
})
