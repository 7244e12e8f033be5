import { encode } from '@ipld/dag-cbor'
import fc from 'fast-check'
import { CID } from 'multiformats/cid'
import * as Digest from 'multiformats/hashes/digest'
import { expect, test } from 'vitest'
import { Budget, countValues, isLink, readCar } from './decode.ts'
import { limits } from './limits.ts'
import { Name, toNfc } from './scalars.ts'
import { readUcan } from './ucan.ts'

const digest = (length) => Digest.create(0x12, new Uint8Array(length))
const link = CID.createV1(0x71, digest(32))
const refusal = (name, words = '') =>
  expect.objectContaining({ name, message: expect.stringContaining(words) })

function valuesIn(value) {
  if (value instanceof Uint8Array) return 4
  if (value === link) return 16
  if (typeof value !== 'object' || value === null) return 1
  const keys = Array.isArray(value) ? 0 : Object.keys(value).length
  return Object.values(value).reduce((sum, child) => sum + valuesIn(child), 1 + keys)
}

test('values are counted as a walk of the decoded block would', () => {
  const leaves = [
    fc.maxSafeInteger(),
    fc.constantFrom(null, true, 0.5, link),
    fc.string({ maxLength: 300 }),
    fc.uint8Array(),
  ]
  const block = fc.anything({ values: leaves, key: fc.stringMatching(/^[a-z]{1,5}$/), maxDepth: 6 })
  fc.assert(
    fc.property(block, (value) => countValues(encode(value)) === valuesIn(value)),
    { seed: 1, numRuns: 300 },
  )
})

test('the blocks of a request share one budget', () => {
  const budget = new Budget()
  budget.spend(limits.valuesPerRequest - 5)
  expect(budget.decode('A block', encode([1, 2])).value).toEqual([1, 2])
  expect(() => budget.decode('A block', encode([1, 2]))).toThrow(refusal('LimitExceeded', 'values a request'))
})

test('a list that announces more than is there is refused', () => {
  expect(() => countValues(Buffer.from('9bffffffffffffffff00', 'hex'))).toThrow(refusal('MalformedRequest'))
})

test('a link that would take long to print is refused', () => {
  expect(countValues(encode(CID.createV0(digest(32))))).toBe(16)
  for (const long of [CID.createV0(digest(33)), CID.createV0(digest(5000)), CID.createV1(0x71, digest(5000))])
    expect(() => countValues(encode([long]))).toThrow(refusal('MalformedRequest', 'link'))
})

test('a map is no link, whatever its keys', () => {
  expect([link, { '/': 1, bytes: 1 }, null].map(isLink)).toEqual([true, false, false])
})

test('a CAR is refused for too many blocks, or a header of another version', () => {
  const section = (bytes) => [bytes.length, ...bytes]
  const car = (version, count) =>
    Uint8Array.from([
      ...section(encode({ version, roots: [link] })),
      ...Array(count).fill(section(link.bytes)).flat(),
    ])
  expect(readCar(car(1, 2048)).blocks).toHaveLength(2048)
  expect(() => readCar(car(1, 2049))).toThrow(refusal('LimitExceeded', 'blocks a request'))
  expect(() => readCar(car(2, 1))).toThrow(refusal('MalformedRequest', 'version 1'))
})

test.each([
  { v: '1'.repeat(5000) },
  { iss: new Uint8Array(561) },
  { aud: 'did:key:z' },
  { att: [{ can: 'a/b', with: 'x'.repeat(2000) }] },
  { exp: 0.5 },
  { prf: [{ '/': 1, bytes: 1 }] },
  { s: new Uint8Array(5000) },
])('a UCAN with an outsize or ill-formed field is refused (%#)', (change) => {
  const bytes = new Uint8Array(34)
  const ucan = { v: '0.9.1', iss: bytes, aud: bytes, att: [], exp: null, s: bytes }
  expect(readUcan(ucan)).toBe(ucan)
  expect(() => readUcan({ ...ucan, ...change })).toThrow(
    refusal('MalformedRequest', `"${Object.keys(change)}"`),
  )
})

test('text is normalised only if that is quick', () => {
  const marks = (pairs) => '\u0301\u0316'.repeat(pairs)
  expect(toNfc(`e${marks(127)}`.repeat(3))).toBe(`e${marks(127)}`.repeat(3).normalize('NFC'))
  expect([toNfc(`e${marks(128)}`), toNfc(marks(128))]).toEqual([undefined, undefined])
  expect(Name.safeParse(`\n${marks(300)}`).error.issues).toHaveLength(1)
})
