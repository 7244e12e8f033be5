import { isPosternError } from '@postern/capabilities/errors'
import { formatNamed } from './formats.ts'
import type { FileOptions, Input } from './grid.ts'
import { openTable, strayCell, type Table } from './table.ts'

export interface Description {
  table?: {
    columns: string[]
    rows: number
    /** Whether `columns` are headings beyond reasonable doubt. In a table with no header they are content. */
    isHeader: boolean
  }
  /** For a workbook with several. */
  sheets?: string[]
}

/** A few words, as opposed to a number, a date, an address or a sentence. */
const HEADING = /^[\p{L}_@#%$][^@\n]{0,63}$/u
const USUAL_HEADING =
  /(?:^|[\s_])(?:name|id|title|type|code|key|value|date|text|description|category|label|city|country|email|url|word|question)$/i
/** A number, a date or an address. A key that only starts with a digit is none. */
const FIGURE = /^\W?\d[\d\WTZ]*$|@/
const MOST_HEADINGS = 200

async function describe(table: Table): Promise<Description['table']> {
  const figures = table.headings.map(() => 0)
  let rows = 0
  let fits = true
  for await (const { cells } of table.rows()) {
    rows++
    fits &&= !strayCell(table, cells)
    for (const [index, count] of figures.entries())
      figures[index] = count + Number(FIGURE.test(cells[index]?.text ?? ''))
  }
  // One JSON object is a document, and its keys may be the very data.
  if (rows < (table.headed ? 2 : 1)) return undefined
  const columns = table.headings.filter(Boolean)
  const mayBe =
    fits && new Set(columns).size === columns.length && columns.every((heading) => HEADING.test(heading))
  // A word above a column of figures or addresses is no datum of that column.
  const standsOut = table.headings.some(
    (heading, index) => USUAL_HEADING.test(heading) || (heading && 2 * (figures[index] ?? 0) > rows),
  )
  return { columns, rows, isHeader: columns.length <= MOST_HEADINGS && mayBe && (table.headed || standsOut) }
}

/** A table's headings and number of rows; nothing for any other file. */
export async function describeTable(input: Input, options: FileOptions): Promise<Description> {
  if (!formatNamed(input.name)) return {}
  try {
    const table = await openTable(input, { ...options, note() {} }, [])
    return { table: table && (await describe(table)) }
  } catch (error) {
    // The file is sold as it is, so it need not be a table that can be read.
    if (!isPosternError(error, 'InvalidFile', 'InvalidArguments', 'LimitExceeded')) throw error
    if (error.name === 'InvalidArguments' && (options.sheet !== undefined || !error.details.sheets))
      throw error
    return { sheets: error.details.sheets as string[] | undefined }
  }
}
