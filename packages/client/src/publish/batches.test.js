import { countValues } from '@postern/capabilities/decode'
import { limits } from '@postern/capabilities/limits'
import { CBOR } from '@ucanto/core'
import { expect, test } from 'vitest'
import { batchesOf } from './batches.ts'

async function cut(count, fields, access) {
  const records = Array.from({ length: count }, (_, i) => ({ name: `r${i}`, fields }))
  const batches = []
  for await (const batch of batchesOf({ proofs: [] }, records, access)) batches.push(batch)
  expect(batches.flat().map(({ name }) => name)).toEqual(records.map(({ name }) => name))
  return batches
}

test('a batch has a thousand records at most', async () => {
  expect((await cut(2001, { title: 'x' })).map(({ length }) => length)).toEqual([1000, 1000, 1])
})

test('a batch fits a request, also when numbers are longer on the wire than in JSON', async () => {
  const batches = await cut(50, { values: Array(12_000).fill(0.5) })
  expect(batches).toHaveLength(2)
  expect(CBOR.encode(batches[0]).length).toBeLessThan(limits.requestBytes)
})

test('a batch is smaller where each record is dear to store', async () => {
  const access = { type: 'allowlist', dids: Array(250).fill(`did:key:${'z'.repeat(48)}`) }
  expect((await cut(1000, { title: 'x' }, access)).map(({ length }) => length)).toEqual([333, 333, 333, 1])
})

test('a batch of many small values stays within the values that a request may hold', async () => {
  const batches = await cut(20, { values: Array(30_000).fill(0) })
  expect(batches).toHaveLength(2)
  expect(countValues(CBOR.encode(batches[0]))).toBeLessThan(limits.valuesPerRequest)
})
