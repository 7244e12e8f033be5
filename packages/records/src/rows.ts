import { contentKindOf, typeOf } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import { schemaId } from '@postern/capabilities/ids'
import { isMap, toNfc } from '@postern/capabilities/scalars'
import { pointerTo, readCell, type Style } from './cells.ts'
import { type Column, surveyColumns } from './columns.ts'
import { attempt, Fault, lineError } from './fault.ts'
import { recordsIn } from './formats/json.ts'
import { formatOf } from './formats.ts'
import type { FileOptions, Input, Line } from './grid.ts'
import { type Columns, expectedHeadings, fieldFor, type HeaderOptions, readHeader } from './header.ts'
import { priceReader } from './prices.ts'
import { fold, openTable, shiftDetector, strayCell } from './table.ts'
import { openText } from './text.ts'

export interface ReadOptions extends FileOptions, HeaderOptions {
  /** Private fields whose cells hold the content itself. In any other content field, a cell is a path or a URI. */
  private?: string[]
}

/** A record as its file spells it, not yet held against the schema. */
export interface Row {
  line: number
  name: unknown
  fields: Record<string, unknown>
  price?: bigint
  /** What the reader already found wrong. */
  faults: { field?: string; message: string }[]
}

type Rows = () => AsyncGenerator<Row>

const SHAPE = 'A record is {"name": …, "fields": {…}}, with an optional "price"'

/** Opens a file of any format as records under a schema. They can be read more than once. */
export async function openRows(input: Input, options: ReadOptions): Promise<Rows> {
  const written = writtenFields(options)
  if ((await formatOf(input)).name === 'json') {
    const text = await openText(input, options)
    for await (const { value } of recordsIn(input.name, text())) {
      if (isMap(value) && isMap(value.fields)) return nestedRows(input.name, text, options, written)
      break
    }
  }
  return tableRows(input, options, written)
}

function writtenFields({ schema: { definition }, private: asked = [] }: ReadOptions): Set<string> {
  const names = Object.keys(definition).filter(
    (name) => (contentKindOf(definition, name) ?? 'file') !== 'file',
  )
  const fieldOf = (heading: string) => {
    const field = attempt(
      () => fieldFor(heading, names),
      () => {},
    )
    if (field !== undefined) return field
    throw new PosternError(
      'InvalidArguments',
      `--private ${quote(heading)} is not a private field of the schema, so nothing was published. Its private fields are: ${names.join(', ') || 'none'}.`,
    )
  }
  return new Set(asked.map(fieldOf))
}

/** Content that is written in the file itself. */
const textContent = (text: string) => ({ content: new TextEncoder().encode(text), contentType: 'text/plain' })

function nestedRows(
  file: string,
  text: () => AsyncIterable<string>,
  options: ReadOptions,
  written: Set<string>,
): Rows {
  const { schema, note } = options
  const readPrice = priceReader(note)
  function checkSchemaId(id: string) {
    if (id.toLowerCase() !== schemaId(schema.name))
      note(`The manifest's schemaId is not that of ${quote(schema.name)}, under which its records are read.`)
  }
  function rowOf(value: unknown, line: number): Row {
    const row: Row = { line, name: '', fields: {}, faults: [] }
    const report = (message: string) => row.faults.push({ message })
    const { name, tag, fields, price = null, ...rest } = isMap(value) ? value : {}
    const [stray] = Object.keys(rest)
    if (!isMap(value)) report(`is not a record. ${SHAPE}`)
    else if (!isMap(fields)) report(`has no "fields" object. ${SHAPE}`)
    else if (stray !== undefined) report(`has the unknown key ${quote(stray)}. ${SHAPE}`)
    else if (name !== undefined && tag !== undefined && name !== tag)
      report('has a "name" and a different "tag". Keep one')
    row.name = name ?? tag
    if (price !== null) {
      const cell = { text: typeof price === 'string' && price.trim() ? price : JSON.stringify(price) }
      row.price = attempt(() => readPrice(cell, { pointIsUsual: true }), report)
    }
    for (const [key, given] of Object.entries(isMap(fields) ? fields : {})) {
      const field = toNfc(key) ?? key
      const kind = contentKindOf(schema.definition, field)
      if (written.has(field) && given !== null)
        row.fields[key] = textContent(typeof given === 'string' ? given : JSON.stringify(given))
      else row.fields[key] = kind && typeof given === 'string' ? pointerTo(kind, given) : given
    }
    return row
  }
  return async function* () {
    for await (const { value, line } of recordsIn(file, text(), checkSchemaId)) yield rowOf(value, line)
  }
}

async function tableRows(input: Input, options: ReadOptions, written: Set<string>): Promise<Rows> {
  const expected = expectedHeadings(options)
  const table = await openTable(input, options, expected)
  if (!table) return async function* () {}
  if (!table.headings.some((heading) => expected.map(fold).includes(fold(heading)))) {
    const headings = ['name', ...Object.keys(options.schema.definition)].join(',')
    throw lineError(input.name, 1, `there is no header. Put this line above the records: ${headings}`)
  }
  let columns: Columns
  try {
    columns = readHeader(table.headings, options)
  } catch (error) {
    throw error instanceof Fault ? lineError(input.name, table.line, error.message) : error
  }
  const surveyed = await surveyColumns(table, options)
  const styleOf = (index: number): Style => (surveyed[index] as Column).style
  const readPrice = priceReader(options.note)

  const hidden = columns.fields
    .filter(({ name }) => written.has(name))
    .map(({ name, index }) => ({ heading: name, index }))
  const shifted = shiftDetector(table, hidden, options.note)

  const rowOf = ({ line, cells }: Line): Row => {
    const row: Row = { line, name: cells[columns.name]?.text, fields: {}, faults: [] }
    const stray = strayCell(table, cells) ?? (hidden.length > 0 ? shifted(cells) : undefined)
    if (stray) return { ...row, faults: [{ message: stray }] }
    // Some programs drop empty cells at the end of a row, which is harmless only where nothing is required.
    const short = columns.fields.find(
      ({ index, definition }) => index >= cells.length && !typeOf(definition).nullable,
    )
    if (short && table.delimited)
      return { ...row, faults: [{ message: `ends before the column ${quote(short.name)}` }] }
    const { price } = columns
    if (price !== undefined)
      row.price = attempt(
        () => readPrice(cells[price], styleOf(price)),
        (message) => row.faults.push({ message }),
      )
    for (const { index, name, definition } of columns.fields) {
      const cell = cells[index] ?? { text: '' }
      const read = (): unknown =>
        written.has(name) && cell.text.trim() !== ''
          ? textContent(cell.text)
          : readCell(cell, definition, styleOf(index))
      row.fields[name] = attempt(read, (message) => row.faults.push({ field: name, message }))
    }
    return row
  }
  return async function* () {
    for await (const line of table.rows()) yield rowOf(line)
  }
}
