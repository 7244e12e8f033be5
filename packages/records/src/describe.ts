import { isPosternError } from '@postern/capabilities/errors'
import { formatNamed } from './formats.ts'
import type { FileOptions, Input } from './grid.ts'
import { openTable } from './table.ts'

export interface Description {
  columns?: string[]
  rows?: number
  /** For a workbook with several. */
  sheets?: string[]
}

/** A few words, as opposed to a number, a date, an address or a sentence. */
const HEADING = /^[\p{L}_@#%$][^@\n]{0,63}$/u

/**
 * A table's headings and number of rows; nothing for any other file. A table may have no header, and then its
 * first row is content. So headings are given only if all of them look like headings.
 */
export async function describeTable(input: Input, options: FileOptions): Promise<Description> {
  if (!formatNamed(input.name)) return {}
  try {
    const table = await openTable(input, { ...options, note() {} }, [])
    if (!table) return {}
    let rows = 0
    for await (const _ of table.rows()) rows++
    const columns = table.headings.filter(Boolean)
    // One JSON object is a document, and its keys may be the very data.
    if (rows < (table.headed ? 2 : 1)) return {}
    const isHeader =
      columns.length <= 200 &&
      new Set(columns).size === columns.length &&
      columns.every((heading) => HEADING.test(heading))
    return isHeader ? { columns, rows } : { rows }
  } catch (error) {
    // The file is sold as it is, so it need not be a table that can be read.
    if (!isPosternError(error, 'InvalidFile', 'InvalidArguments', 'LimitExceeded')) throw error
    if (error.name === 'InvalidArguments' && (options.sheet !== undefined || !error.details.sheets))
      throw error
    return { sheets: error.details.sheets as string[] | undefined }
  }
}
