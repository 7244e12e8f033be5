import { isMissing, type Style } from './cells.ts'
import type { Cell, FileOptions } from './grid.ts'
import { type DecimalMark, exactNumber, marksFitting } from './numbers.ts'
import { dollarsIn } from './prices.ts'
import type { Table } from './table.ts'

export type ColumnType = 'string' | 'number' | 'boolean' | 'array' | 'object'

/** What all of a column's cells say of it. */
export interface Column {
  type: ColumnType
  style: Style
  /** A cell that makes text of a column which is mostly numbers. */
  oddCell?: string
}

/** A leading zero or plus, 16 digits, or a code such as 12E3: as a number it would not be what was written. */
const ID = /^(?:\+|-?0\d|\d{16,}$|\d+e\d+$)/i
/** Such as an IP address or a telephone number, unless the column also has plainer numbers. */
const MAY_BE_CODE = /^\d{1,3}(?:(?:\.\d{3}){2,}|(?: \d{3})+)$/

function isExact(text: string): boolean {
  try {
    return text.length < 16 || Number.isFinite(exactNumber(text.replace(/[.,'’\s−]/g, '')))
  } catch {
    return false
  }
}

/** Gathers the evidence of one column. */
class Tally {
  readonly kinds = new Set<ColumnType | 'no' | 'code'>()
  readonly marks = new Set<DecimalMark>()
  #numbersAhead = 0
  #firstWord: string | undefined

  add(cell: Cell, isText: boolean): void {
    if (isMissing(cell)) return
    const { value } = cell
    const text = cell.text.trim()
    if (value !== undefined) {
      if (typeof value === 'number') this.#numbersAhead++
      this.kinds.add(Array.isArray(value) ? 'array' : (typeof value as ColumnType))
      return
    }
    const dollars = dollarsIn(text)
    const [mark, other] = text.length > 400 ? [] : marksFitting(dollars ?? text)
    if (mark && !other) this.marks.add(mark)
    this.#numbersAhead += mark ? 1 : -1
    if (!mark || dollars !== undefined) this.#firstWord ??= text
    if (isText) this.kinds.add('string')
    else if (/^(?:true|false|yes)$/i.test(text)) this.kinds.add('boolean')
    else if (/^no$/i.test(text)) this.kinds.add('no')
    else if (!mark || dollars !== undefined || ID.test(text.normalize('NFKC')) || !isExact(text))
      this.kinds.add('string')
    else this.kinds.add(MAY_BE_CODE.test(text) ? 'code' : 'number')
  }

  get oddCell(): string | undefined {
    return this.#numbersAhead > 0 ? this.#firstWord : undefined
  }

  get type(): ColumnType {
    const kinds = new Set(this.kinds)
    if (kinds.has('boolean')) kinds.delete('no')
    if (kinds.has('number')) kinds.delete('code')
    const [kind = 'string', other] = kinds
    return other || kind === 'no' || kind === 'code' ? 'string' : kind
  }
}

const theOne = <T>(set: Set<T>): T | undefined => (set.size === 1 ? [...set][0] : undefined)

/** Reads a whole table for the type and the decimal mark of each column. */
export async function surveyColumns(table: Table, { decimal }: FileOptions): Promise<Column[]> {
  const { pointIsUsual, quotesText, delimited } = table
  // Where all cells are quoted, numbers too, quotes tell nothing.
  const tallies = table.headings.map(() => ({ tally: new Tally(), allQuoted: true }))
  let someBare = false
  for await (const { cells } of table.rows()) {
    for (const [index, column] of tallies.entries()) {
      const cell = cells[index]
      if (!cell || isMissing(cell)) continue
      column.tally.add(cell, !delimited && Boolean(cell.quoted))
      // A cell that holds a comma is quoted whatever it is.
      if (!cell.quoted || cell.text.includes(',')) column.allQuoted = false
      someBare ||= !cell.quoted
    }
  }
  const inFile = new Set(tallies.flatMap(({ tally }) => (tally.type === 'number' ? [...tally.marks] : [])))
  return tallies.map(({ tally, allQuoted }): Column => {
    // Other columns may overrule the usual point only as far as to raise a doubt: 1,2 may be a list.
    const isDoubtful = tally.marks.size > 1 || (tally.marks.size === 0 && inFile.has(','))
    const likely =
      tally.marks.size > 0 ? theOne(tally.marks) : pointIsUsual && isDoubtful ? undefined : theOne(inFile)
    return {
      type: quotesText && someBare && allQuoted ? 'string' : tally.type,
      style: {
        only: decimal,
        likely,
        showsComma: tally.marks.has(','),
        pointIsUsual: pointIsUsual && !isDoubtful,
        quotesText,
      },
      oddCell: tally.oddCell,
    }
  })
}
