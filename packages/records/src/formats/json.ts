import { quote } from '@postern/capabilities/errors'
import { isMap } from '@postern/capabilities/scalars'
import { Fault, lineError } from '../fault.ts'
import type { Cell, FileOptions, Grid, Input } from '../grid.ts'
import { type JsonItem, JsonReader } from '../json-reader.ts'
import { openText } from '../text.ts'

const MOST_COLUMNS = 1000

/** What `reader` finds in a file's text. */
export async function* itemsOf(
  file: string,
  text: AsyncIterable<string>,
  reader: JsonReader,
): AsyncGenerator<JsonItem> {
  try {
    for await (const piece of text) yield* reader.read(piece)
    yield* reader.read('', true)
  } catch (error) {
    throw error instanceof Fault ? lineError(file, reader.line, error.message) : error
  }
}

function envelopeFault(envelope: Record<string, unknown>): string | undefined {
  const list = 'entries' in envelope ? 'entries' : 'records'
  const keys = list === 'entries' ? [list, 'version', 'schemaId', 'kind'] : [list]
  const stray = Object.keys(envelope).find((key) => !keys.includes(key))
  if (stray !== undefined) return `${quote(stray)} beside "${list}" would be ignored. Remove it`
  if (list === 'entries' && (envelope.version !== 2 || (envelope.kind ?? 'record-set') !== 'record-set')) {
    return 'only a Fangorn manifest of records, with "version": 2, can be read'
  }
  return undefined
}

/** The records of a file that holds one, a list, `{records}`, a Fangorn manifest, or JSON Lines. */
export async function* recordsIn(
  file: string,
  text: AsyncIterable<string>,
  onSchemaId: (id: string) => void = () => {},
): AsyncGenerator<JsonItem> {
  const reader = new JsonReader((key) => key === undefined || key === 'records' || key === 'entries')
  for await (const item of itemsOf(file, text, reader)) {
    const { value, line, listed } = item
    if (!listed && Array.isArray(value)) continue
    if (!listed && isMap(value) && (Array.isArray(value.records) || Array.isArray(value.entries))) {
      const fault = envelopeFault(value)
      if (fault) throw lineError(file, line, fault)
      if ('schemaId' in value) onSchemaId(String(value.schemaId))
    } else yield item
  }
}

const cellOf = (value: unknown): Cell =>
  typeof value === 'string'
    ? { text: value, quoted: true }
    : { text: value === null ? '' : JSON.stringify(value), value }

/** Flat objects as rows, whose keys are the headings. */
export async function open(input: Input, options: FileOptions): Promise<Grid> {
  const text = await openText(input, options)
  async function* objects() {
    for await (const { value, line } of recordsIn(input.name, text())) {
      if (!isMap(value))
        throw lineError(input.name, line, 'this is not a record. A record is {"name": …, "title": …}')
      yield { value, line }
    }
  }
  const keys = new Set<string>()
  for await (const { value, line } of objects()) {
    for (const key of Object.keys(value)) keys.add(key)
    if (keys.size > MOST_COLUMNS)
      throw lineError(input.name, line, `the records have over ${MOST_COLUMNS} keys`)
  }
  const headings = [...keys]
  async function* lines() {
    yield { line: 1, cells: headings.map(cellOf) }
    for await (const { value, line } of objects())
      yield { line, cells: headings.map((key) => cellOf(Object.hasOwn(value, key) ? value[key] : null)) }
  }
  return { lines, headed: true, pointIsUsual: true }
}
