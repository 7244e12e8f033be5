import { expect, test } from 'vitest'
import { readRange } from './range.ts'

test.each([
  ['bytes=0-', 0, 9],
  ['bytes=3-3', 3, 3],
  ['bytes=8-99', 8, 9],
  ['bytes=-3', 7, 9],
  ['bytes=-99', 0, 9],
])('%s of ten bytes is %i to %i', (header, start, end) => {
  expect(readRange(header, 10)).toEqual({ start, end })
})

test.each(['bytes=10-', 'bytes=5-4', 'bytes=-0', 'bytes=-', 'bytes=0-1,3-4', 'lines=0-1', ''])(
  '"%s" of ten bytes is refused',
  (header) => {
    expect(() => readRange(header, 10)).toThrow(/has 10 bytes/)
  },
)
