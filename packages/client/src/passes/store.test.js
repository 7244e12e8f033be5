import { expect, test } from 'vitest'
import { Facts, memoryPassStore } from './store.ts'

test('what a newer release has kept is neither read nor replaced', async () => {
  const [store, newer] = [memoryPassStore(), { format: 2, key: 'the only copy' }]
  store.set('gift.one', newer)
  const facts = new Facts(store)
  await expect(facts.get('gift', 'one')).rejects.toThrow(/newer postern/)
  await expect(facts.set('gift', 'one', { key: 'another' })).rejects.toThrow(/newer postern/)
  expect(store.get('gift.one')).toBe(newer)
})
