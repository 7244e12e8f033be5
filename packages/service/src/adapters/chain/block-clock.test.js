import { afterEach, expect, test, vi } from 'vitest'
import { BlockClock } from './block-clock.ts'

afterEach(() => vi.useRealTimers())

/** How late each of 30 blocks is seen, by a look at the clock's moments and otherwise every 750 ms. */
function delaysOf(arrivalOf) {
  const clock = new BlockClock(2000)
  vi.useFakeTimers({ now: arrivalOf(0) + 1234 })
  clock.saw(0)
  return Array.from({ length: 30 }, (_, last) => {
    const moments = clock.momentsOf(last + 1)
    for (;;) {
      vi.setSystemTime(Math.min(Date.now() + 750, ...moments.filter((moment) => moment > Date.now())))
      const delay = Date.now() - arrivalOf(last + 1)
      clock.saw(delay < 0 ? last : last + 1)
      if (delay >= 0) return delay
    }
  })
}

test.each([
  ['keeps its pace', (number) => 10_000 + 2000 * number],
  ['gains', (number) => 10_000 + 1995 * number],
  ['loses', (number) => 10_000 + 2005 * number],
  ['stalled once', (number) => 10_000 + 2000 * number + (number > 3 ? 4700 : 0)],
])('the blocks of a chain that %s come to be seen within two steps', (_, arrivalOf) => {
  expect(Math.max(...delaysOf(arrivalOf).slice(-5))).toBeLessThanOrEqual(50)
})
