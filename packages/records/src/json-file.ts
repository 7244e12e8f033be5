import { PosternError, quote } from '@postern/capabilities/errors'
import { schemaId } from '@postern/capabilities/ids'
import { isMap } from '@postern/capabilities/scalars'
import { Fault, lineError } from './fault.ts'
import { type JsonItem, JsonReader } from './json-reader.ts'
import type { ReadOptions, Row } from './row.ts'
import { readText } from './text.ts'

const SHAPE = 'A record is {"name": …, "fields": {…}}, with an optional "price"'

async function* itemsOf(file: string, reader: JsonReader, encoding?: string): AsyncGenerator<JsonItem> {
  try {
    for await (const piece of readText(file, encoding)) yield* reader.read(piece)
    yield* reader.read('', true)
  } catch (error) {
    throw error instanceof Fault ? lineError(file, reader.line, error.message) : error
  }
}

/** The one value in a small JSON file, such as a schema's definition. */
export async function readJsonFile(file: string, encoding?: string): Promise<unknown> {
  let first: JsonItem | undefined
  for await (const item of itemsOf(file, new JsonReader(), encoding)) {
    if (first) throw lineError(file, item.line, 'a second value follows the first. Keep one')
    first = item
  }
  if (!first) throw new PosternError('InvalidFile', `${file} is empty.`)
  return first.value
}

/** The rows of one record, a list, `{records}`, a Fangorn manifest, or JSON Lines. */
export async function* readJsonRows(file: string, options: ReadOptions): AsyncGenerator<Row> {
  const reader = new JsonReader((key) => key === undefined || key === 'records' || key === 'entries')
  for await (const { value, line, listed } of itemsOf(file, reader, options.encoding)) {
    if (!listed && Array.isArray(value)) continue
    if (!listed && isMap(value) && ('records' in value || 'entries' in value)) {
      const fault = envelopeFault(value, options)
      if (fault) throw lineError(file, line, fault)
    } else yield rowOf(value, line)
  }
}

function envelopeFault(envelope: Record<string, unknown>, { schema, note }: ReadOptions): string | undefined {
  const list = 'entries' in envelope ? 'entries' : 'records'
  const keys = list === 'entries' ? [list, 'version', 'schemaId', 'kind'] : [list]
  if (!Array.isArray(envelope[list])) return `"${list}" must be a list of records`
  const stray = Object.keys(envelope).find((key) => !keys.includes(key))
  if (stray !== undefined) return `${quote(stray)} beside "${list}" would be ignored. Remove it`
  if (list === 'records') return undefined
  if (envelope.version !== 2 || (envelope.kind ?? 'record-set') !== 'record-set') {
    return 'only a Fangorn manifest of records, with "version": 2, can be read'
  }
  if ('schemaId' in envelope && String(envelope.schemaId).toLowerCase() !== schemaId(schema.name)) {
    note(`The manifest's schemaId is not that of ${quote(schema.name)}, under which its records are read.`)
  }
  return undefined
}

function rowOf(value: unknown, line: number): Row {
  if (!isMap(value)) return { line, name: '', fields: {}, faults: [{ message: `is not a record. ${SHAPE}` }] }
  const { name, tag, fields, price, ...rest } = value
  const [stray] = Object.keys(rest)
  const message = !isMap(fields)
    ? `has no "fields" object. ${SHAPE}`
    : stray !== undefined
      ? `has the unknown key ${quote(stray)}. ${SHAPE}`
      : name !== undefined && tag !== undefined && name !== tag
        ? 'has a "name" and a different "tag". Keep one'
        : undefined
  return {
    line,
    name: name ?? tag,
    fields: isMap(fields) ? fields : {},
    price,
    faults: message ? [{ message }] : [],
  }
}
