import { expect, test } from 'vitest'
import { covers } from '../access/coverage.ts'
import { lowerPricesOf } from './lower-prices.ts'

const names = { owner: 'did:key:a', schema: 'notes', name: 'one' }

/** The record after a version at each price, at the times 0, 10, 20 and so on. */
const after = (prices) =>
  prices.reduce((before, price, i) => {
    const next = { ...names, price: String(price), access: { type: 'paid' }, time: 10 * i }
    return { ...next, lowerPrices: lowerPricesOf(next, before) }
  }, undefined)

test.each([
  ['a rise after the offer', [5, 9], 5, true],
  ['a rise before it', [5, 9], 15, false],
  ['a discount since', [9, 5, 9, 8], 5, true],
  ['a time when it was free', [9, 0, 9], 5, false],
  ['more rises than are kept', Array.from({ length: 50 }, (_, i) => 5 + i), 5, true],
])('%s: the prices %j, under a pass of up to 5 from time %i, are covered: %s', (_, prices, time, covered) => {
  expect(covers({ ...names, maxPrice: '5', time }, after(prices))).toBe(covered)
})

test('a record whose price has not risen keeps nothing more, and one that keeps rising stays small', () => {
  expect(after([9, 9, 5]).lowerPrices).toBeUndefined()
  expect(after(Array.from({ length: 50 }, (_, i) => 1 + i)).lowerPrices).toHaveLength(32)
})
