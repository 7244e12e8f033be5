import { expect, test } from 'vitest'
import { Anchors } from './anchors.ts'
import { ordinal } from './table.ts'

// The local DynamoDB's indexes never lag, and the real one's do.
test('the oldest marks are found behind those that the index still lists', async () => {
  const dues = { cleared: undefined, putOff: 200, first: 10, second: 20, third: 30 }
  const table = {
    due: () => Object.keys(dues).map((pk) => ({ pk })),
    getMany: async (keys) => keys.map(({ pk }) => dues[pk] && { pk, due: ordinal(dues[pk]) }),
  }
  const oldest = async (limit) => (await new Anchors(table, true).oldest(limit, 100)).map(({ pk }) => pk)
  expect(await oldest(1)).toEqual(['first'])
  expect(await oldest(2)).toEqual(['first', 'second'])
  expect(await oldest(32)).toEqual(['first', 'second', 'third'])
})
