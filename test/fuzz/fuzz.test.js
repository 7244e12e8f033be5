import { expect, test } from 'vitest'
import { fuzz } from './fuzz.js'

const cases = {
  bodies: 150,
  arguments: 150,
  urls: 150,
  searchTerms: 100,
  pageUrls: 60,
  ranges: 50,
  x402Headers: 50,
  tickets: 80,
  recordsFiles: 200,
  workbooks: 80,
  delegationStrings: 100,
}

test('bad input gets a named refusal, with no crash, hang, stack trace or change of state', async () => {
  const { faults, targets } = await fuzz({ seed: 'quick', cases })
  expect(faults).toEqual([])
  for (const [target, count] of Object.entries(cases)) {
    const { ok = 0, unwritable = 0, ...refusals } = targets[target].outcomes
    // Cases that are all thrown out at the door, or all let in, would show nothing.
    expect(ok > 0, target).toBe(!['bodies', 'x402Headers'].includes(target))
    expect(
      Object.values(refusals).reduce((a, b) => a + b),
      target,
    ).toBeGreaterThan(count / 4)
    expect(unwritable, target).toBeLessThan(count / 10)
  }
}, 600_000)
