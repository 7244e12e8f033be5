import { type FieldDefinition, isContentKind, typeOf } from '@postern/capabilities/definition'
import { quote } from '@postern/capabilities/errors'
import { Fault } from './fault.ts'
import { readJsonValue } from './json-reader.ts'

/** The value of a table's cell. The schema alone decides its type, so "007" in a string field stays "007". */
export function readCell(
  cell: string,
  field: FieldDefinition,
  readNumber: (text: string) => number,
): unknown {
  const { base, nullable } = typeOf(field)
  if (base === 'string') return cell === '' && nullable ? null : cell
  const text = cell.trim()
  if (text === '') {
    if (nullable) return null
    throw new Fault(`is empty, but the schema asks for ${base}`)
  }
  if (isContentKind(base)) {
    if (text.startsWith('{"')) return readJsonValue(text)
    return { '@type': base, [/^[a-z][a-z0-9]+:\/\//i.test(text) ? 'uri' : 'path']: text }
  }
  switch (base) {
    case 'number':
      return readNumber(text)
    case 'boolean':
      if (/^(true|yes|1)$/i.test(text)) return true
      if (/^(false|no|0)$/i.test(text)) return false
      throw new Fault(`${quote(text)} is neither true nor false`)
    case 'bytes':
      return text
    default:
      if (/^[[{]/.test(text)) return readJsonValue(text)
      throw new Fault(`${quote(text)} must be JSON, such as ${base === 'array' ? '["a", "b"]' : '{"a": 1}'}`)
  }
}
