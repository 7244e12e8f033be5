import { expect, test } from 'vitest'
import { readExpiry } from './expiry.ts'

const now = Date.parse('2030-01-01T00:00:00Z')

test.each([
  ['90m', '2030-01-01T01:30:00Z'],
  ['7d', '2030-01-08T00:00:00Z'],
  ['2030-01-31', '2030-01-31T00:00:00Z'],
  ['2030-01-31T18:00+02:00', '2030-01-31T16:00:00Z'],
])('%s ends at %s', (text, time) => {
  expect(readExpiry(text, now)).toEqual(new Date(time))
})

test('never has no end', () => {
  expect(readExpiry('never', now)).toBeNull()
})

test.each(['7', '0d', '1y', '2030-02-30', '2030-01-31T18:00', '01/02/2030', '2029-12-31', ''])(
  '"%s" is refused',
  (text) => {
    expect(() => readExpiry(text, now)).toThrow(/--expires cannot be/)
  },
)
