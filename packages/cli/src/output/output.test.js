import { toCsv } from '@postern/client/sales-csv'
import { harmless, toJson } from '@postern/home/text'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { table } from './layout.ts'

const CONTROL = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/u
const hostile = fc.string({
  unit: fc.constantFrom(...'\x1b\x9b\x07\x08\x7f\r\n\t\u202e\u2028=+-@;,"\\/. aé😀'),
})
const forAll = (check) => fc.assert(fc.property(hostile, check), { seed: 1, numRuns: 500 })

test('text cannot steer a terminal', () => {
  expect(harmless('a\x1b[2Jb\né😀')).toBe('a\\u001b[2Jb\né😀')
  forAll((text) => !CONTROL.test(harmless(text).replace(/[\n\t]/g, '')))
})

test('a cell cannot add a row to a table', () => {
  forAll((text) => table(['A', 'B'], [[text, 'x']]).split(CONTROL).length === 2)
})

test('JSON is harmless in a terminal, and parses back to the same text', () => {
  forAll((text) => !CONTROL.test(toJson({ text })) && JSON.parse(toJson({ text })).text === text)
})

test('no cell of a CSV starts a formula', () => {
  expect(toCsv(['a', 'b'], [['=1+1', '0.25']])).toBe("a,b\n'=1+1,0.25\n")
  forAll((text) => {
    const csv = toCsv(['a', 'b'], [[text, text]])
    // A spreadsheet may split at semicolons, and may trim its cells.
    const cells = [...parse(csv).flat(), ...csv.split(/[;\n]/)]
    return parse(csv).length === 2 && !cells.some((cell) => /^[\s"]*[=+\-@]/.test(cell))
  })
})
