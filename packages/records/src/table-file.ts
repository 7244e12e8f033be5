import { pipeline, Readable } from 'node:stream'
import { typeOf } from '@postern/capabilities/definition'
import { quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { CsvError, type Options, parse } from 'csv-parse'
import { parse as parseText } from 'csv-parse/sync'
import { readCell } from './cells.ts'
import { Fault, lineError } from './fault.ts'
import { type Columns, countHeadings, readHeader } from './header.ts'
import { readNumber } from './numbers.ts'
import type { ReadOptions, Row } from './row.ts'
import { countLines, readText } from './text.ts'

const DELIMITERS = [',', ';', '\t', '|']
/** How far down the header may be. */
const HEADER_LINES = 30

const dialect = (delimiter: string): Options => ({
  delimiter,
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  // Only outside quotes: " a " keeps its spaces.
  trim: true,
  max_record_size: 16 * limits.recordBytes,
})

function cellsOf(line: string, delimiter: string): string[] {
  try {
    return (parseText(line, dialect(delimiter)) as string[][])[0] ?? []
  } catch {
    return []
  }
}

/** The header is the first line, under any delimiter, that has the most of the schema's headings. */
function findHeader(file: string, head: string, options: ReadOptions) {
  const lines = head.split(/(?<=\n|\r(?!\n))/, HEADER_LINES)
  let best = { headings: 0, above: 0, delimiter: ',', cells: [] as string[] }
  for (const [above, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const cells = cellsOf(line, delimiter)
      const headings = countHeadings(cells, options)
      if (headings > best.headings) best = { headings, above, delimiter, cells }
    }
  }
  if (best.headings === 0) {
    const headings = ['name', ...Object.keys(options.schema.definition)].join(',')
    throw lineError(file, 1, `there is no header. Put this line above the records: ${headings}`)
  }
  for (const [index, line] of lines.slice(0, best.above).entries()) {
    if (/[^\s,;|"]/.test(line))
      options.note(`Line ${index + 1} is above the header and is left out: ${quote(line.trim())}`)
  }
  try {
    const length = lines.slice(0, best.above + 1).join('').length
    return {
      delimiter: best.delimiter,
      line: best.above + 1,
      length,
      columns: readHeader(best.cells, options),
    }
  } catch (error) {
    throw error instanceof Fault ? lineError(file, best.above + 1, error.message) : error
  }
}

/** The rows of a CSV or TSV file, typed by the schema. `head` is the start of its text. */
export async function* readTableRows(file: string, head: string, options: ReadOptions): AsyncGenerator<Row> {
  const { delimiter, columns, ...header } = findHeader(file, head, options)
  const number = (text: string) => readNumber(text, options.decimal, delimiter !== ';')
  async function* body() {
    let skip = header.length
    for await (const piece of readText(file, options.encoding)) {
      if (piece.length > skip) yield piece.slice(skip)
      skip = Math.max(0, skip - piece.length)
    }
  }
  // Counted as each row is parsed, since the parser runs ahead of its reader and may fail there.
  let nextLine = header.line + 1
  const lines: number[] = []
  const parser = parse({
    ...dialect(delimiter),
    // The parser builds an error for each row of another length, which makes a million empty lines take minutes.
    skip_empty_lines: true,
    on_record: (cells: string[], { empty_lines }) => {
      lines.push(nextLine + empty_lines)
      nextLine += 1 + countLines(cells.join(' '))
      return cells
    },
  })
  try {
    for await (const cells of pipeline(Readable.from(body()), parser, () => {}) as AsyncIterable<string[]>) {
      const line = lines.shift() as number
      if (cells.some((cell) => cell.trim() !== '')) yield rowOf(cells, line, columns, number)
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    const cause = /NOT_CLOSED|MAX_RECORD/.test(error.code)
      ? 'a quote is opened and never closed, or the row is far too long'
      : 'a quote is out of place. Put the whole cell in quotes, and double each quote inside it'
    throw lineError(file, nextLine + parser.info.empty_lines, cause)
  }
}

function rowOf(cells: string[], line: number, columns: Columns, number: (text: string) => number): Row {
  const price = columns.price === undefined ? undefined : cells[columns.price]
  const row: Row = {
    line,
    name: cells[columns.name],
    fields: {},
    price: price?.trim() || undefined,
    faults: [],
  }
  const stray = cells.findIndex((cell, index) => !columns.known.has(index) && cell.trim() !== '')
  if (stray >= 0) {
    const message = `has ${quote(cells[stray] ?? '')} in column ${stray + 1}, which has no heading. If a cell holds the delimiter, put it in quotes`
    return { ...row, faults: [{ message }] }
  }
  // Some programs drop empty cells at the end of a row, which is harmless only where nothing is required.
  const short = columns.fields.find(
    ({ index, definition }) => index >= cells.length && !typeOf(definition).nullable,
  )
  if (short) return { ...row, faults: [{ message: `ends before the column ${quote(short.name)}` }] }
  for (const { index, name, definition } of columns.fields) {
    try {
      row.fields[name] = readCell(cells[index] ?? '', definition, number)
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      row.faults.push({ field: name, message: error.message })
    }
  }
  return row
}
