import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterEach, beforeEach, expect, test } from 'vitest'
import { Ledger, totalOf } from './ledger.ts'

let folder
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'postern-ledger-'))
})
afterEach(() => rmSync(folder, { recursive: true, force: true }))

const terms = (record, price) => ({
  resource: `0x${String(record).padStart(64, '0')}`,
  price,
  validBefore: 1,
})
const total = async () => totalOf(await new Ledger(folder).holds())

test('writers that share nothing but the folder fill the budget exactly', async () => {
  const holds = await Promise.all(
    Array.from({ length: 20 }, (_, record) => new Ledger(folder).reserve(terms(record, '10'), 75n)),
  )
  expect([holds.filter(Boolean).length, await total()]).toEqual([7, 70n])
})

test('a record counts once, at its highest price, until its last hold is released', async () => {
  const ledger = new Ledger(folder)
  const [low, high] = [await ledger.reserve(terms(1, '6'), 10n), await ledger.reserve(terms(1, '10'), 10n)]
  expect(await ledger.reserve(terms(1, '11'), 10n)).toBeUndefined()
  expect(await total()).toBe(10n)
  await ledger.release([high])
  expect(await total()).toBe(6n)
  await ledger.release([low, high])
  expect(await total()).toBe(0n)
})

test('each purchase of a pass counts, also for a release that knows only resources', async () => {
  const rounds = [0, 1, 1].map((round) => ({ ...terms(1, '4'), round }))
  for (const round of rounds) await new Ledger(folder).reserve(round, 10n)
  expect([await new Ledger(folder).holds(), await total()]).toMatchObject([rounds, 8n])
  const stored = readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')))
  expect(totalOf(stored.map(({ resource, price }) => ({ resource, price })))).toBe(8n)
})

test.each([
  ['missing', (file) => rmSync(file)],
  ['damaged', (file) => writeFileSync(file, '{"version": 1, "id": "x", "pri')],
  ['newer', (file) => writeFileSync(file, '{"version": 2}')],
])('a %s file stops all spending', async (cause, spoil) => {
  for (const record of [1, 2]) await new Ledger(folder).reserve(terms(record, '1'), 10n)
  spoil(join(folder, '00000001.json'))
  const ledger = new Ledger(folder)
  for (const record of [3, 4]) await expect(ledger.reserve(terms(record, '1'), 10n)).rejects.toThrow(cause)
})

test('deleting the folder counts from zero, for a running server too', async () => {
  const running = new Ledger(folder)
  await running.reserve(terms(1, '1'), 10n)
  await running.holds()
  rmSync(folder, { recursive: true })
  await new Ledger(folder).reserve(terms(2, '10'), 10n)
  expect(await running.reserve(terms(3, '1'), 10n)).toBeUndefined()
  expect(await total()).toBe(10n)
})
