import { type FieldDefinition, isContentKind, typeOf } from '@postern/capabilities/definition'
import { quote } from '@postern/capabilities/errors'
import { Fault } from './fault.ts'
import type { Cell } from './grid.ts'
import { readJsonValue } from './json-reader.ts'
import { type Notation, readNumber } from './numbers.ts'

/** How a column's cells are written. */
export interface Style extends Notation {
  quotesText: boolean
}

/** How R, pandas, databases and spreadsheets write that there is no value. */
const NO_VALUE = new Set(['NA', 'NaN', 'nan', 'NULL', 'null', 'None', '#N/A', '<NA>', '\\N'])

/** Whether a cell holds nothing, in a column that is not text. */
export const isMissing = ({ text, value }: Cell): boolean =>
  value === null || text.trim() === '' || NO_VALUE.has(text.trim())

/** A string in a content field is a path, or a URI in a store. */
export const pointerTo = (kind: string, text: string): object => ({
  '@type': kind,
  [/^[a-z][a-z0-9]+:\/\//i.test(text) ? 'uri' : 'path']: text,
})

/** The value of a table's cell. The schema alone decides its type, so "007" in a string field stays "007". */
export function readCell(cell: Cell, field: FieldDefinition, style: Style): unknown {
  const { base, nullable } = typeOf(field)
  if (base === 'string' && cell.value !== null) {
    // NA is also Namibia, so it is no value only where text would have been quoted.
    const isNull = cell.text === '' || (style.quotesText && !cell.quoted && NO_VALUE.has(cell.text))
    return isNull && nullable ? null : cell.text
  }
  const text = cell.text.trim()
  if (isMissing(cell) && nullable) return null
  if (text === '' || cell.value === null) throw new Fault(`is empty, but the schema asks for ${base}`)
  if (isContentKind(base)) return text.startsWith('{"') ? readJsonValue(text) : pointerTo(base, text)
  switch (base) {
    case 'number':
      return typeof cell.value === 'number' ? cell.value : readNumber(text, style)
    case 'boolean':
      if (/^(?:true|t|yes|y|1(?:[.,]0{1,2})?)$/i.test(text)) return true
      if (/^(?:false|f|no|n|0(?:[.,]0{1,2})?)$/i.test(text)) return false
      throw new Fault(`${quote(text)} is neither true nor false`)
    case 'bytes':
      return text
    default:
      if (/^[[{]/.test(text)) return readJsonValue(text)
      throw new Fault(`${quote(text)} must be JSON, such as ${base === 'array' ? '["a", "b"]' : '{"a": 1}'}`)
  }
}
