import { PosternError, quote } from '@postern/capabilities/errors'
import { Name, toNfc } from '@postern/capabilities/scalars'
import { isMissing, readCell } from './cells.ts'
import { type Column, type ColumnType, surveyColumns } from './columns.ts'
import { attempt, lineError } from './fault.ts'
import { type Cell, type FileOptions, type Input, isBlank } from './grid.ts'
import { priceReader } from './prices.ts'
import { Problems } from './problems.ts'
import { fold, openTable, shiftDetector, strayCell, type Table } from './table.ts'

export interface SplitOptions extends FileOptions {
  /** The columns that are for sale. The others are public. */
  private: string[]
  nameColumn?: string
  ignoreColumns?: string[]
}

export interface NamedColumn extends Column {
  heading: string
  index: number
}

export interface SplitRow {
  name: string
  shown: Record<string, unknown>
  hidden: Record<string, unknown>
  price?: bigint
  origin: string
}

/** A table whose rows each have a public and a private part. */
export interface SplitTable {
  shown: NamedColumn[]
  hidden: NamedColumn[]
  /** The column that the user chose for the names, if any. */
  named?: NamedColumn
  /** The likeliest public column whose every cell could name its row. */
  findNames(): Promise<NamedColumn | undefined>
  /** Faults are thrown together at the end. `types` overrules those of the public columns, by heading. */
  rows(names: NamedColumn | undefined, types: Map<string, ColumnType>): AsyncGenerator<SplitRow>
}

const NAME_HEADINGS = ['name', 'tag', 'id', 'key', 'slug', 'sku', 'code', 'title']
const FILE_NAME = /^[^\n@:]{1,200}\.(?:pdf|txt|csv|json|zip|docx?|xlsx?|png|jpe?g|gif|mp[34]|wav|mov)$/i
const TOTAL = /^(?:(?:grand |sub)?totals?|sum):?$/i
const EMPTY: Cell = { text: '' }

/** Opens a table to be sold row by row. Any doubt about which column is which stops it. */
export async function splitTable(input: Input, options: SplitOptions): Promise<SplitTable> {
  const { private: wanted, nameColumn, ignoreColumns = [], note } = options
  const table = await openTable(input, options, [
    ...wanted,
    ...ignoreColumns,
    ...(nameColumn ? [nameColumn] : []),
  ])
  if (!table) throw new PosternError('InvalidFile', `${input.name} holds no records.`)
  // A misspelt heading may happen to be a cell of some row, which must not pass for the header.
  if (table.rival) {
    throw lineError(
      input.name,
      table.rival.line,
      `this may be the header, but the columns that you named are on line ${table.line}. Check their spelling, or delete the lines above the header`,
    )
  }
  const all = await columnsOf(table, options)
  const find = (heading: string) => all.find((column) => fold(column.heading) === fold(heading))
  const need = (flag: string, heading: string) => {
    const column = find(heading)
    if (column) return column
    const columns = all.map(({ heading }) => heading)
    throw new PosternError(
      'InvalidArguments',
      `${flag} ${quote(heading)} is not a column of ${input.name}, so nothing was published. Its columns are ${columns.slice(0, 100).map(quote).join(', ')}.`,
      { columns },
    )
  }
  const secret = new Set(wanted.map((heading) => need('--private', heading)))
  const ignored = new Set(ignoreColumns.map((heading) => need('--ignore-column', heading)))
  const named = nameColumn === undefined ? find('@name') : need('--name-column', nameColumn)
  const price = find('@price')
  const clash = [named, price, ...ignored].find((column) => column && secret.has(column))
  if (clash || (named && ignored.has(named))) {
    throw new PosternError(
      'InvalidArguments',
      `The column ${quote((clash ?? (named as NamedColumn)).heading)} is given two uses. Names and prices are public, and an ignored column is neither public nor sold.`,
    )
  }
  const hidden = all.filter((column) => secret.has(column))
  const shown = all.filter(
    (column) => !secret.has(column) && !ignored.has(column) && column !== price && column !== find('@name'),
  )
  for (const { heading, oddCell } of [...shown, ...hidden]) {
    if (oddCell)
      note(`The column ${quote(heading)} is read as text, since ${quote(oddCell)} is not a plain number.`)
  }
  for (const { heading } of shown) {
    const like = hidden.find(
      (column) => column.heading.length > 2 && fold(heading).includes(fold(column.heading)),
    )
    if (like) note(`The column ${quote(heading)} is public, although ${quote(like.heading)} is private.`)
  }
  const readPrice = priceReader(note)
  const hasNothingToSell = (cells: Cell[]) =>
    hidden.every(({ index, type }) =>
      type === 'string' ? isBlank(cells[index]) : isMissing(cells[index] ?? EMPTY),
    )

  const findNames = async () => {
    const rank = ({ heading }: NamedColumn) => NAME_HEADINGS.indexOf(fold(heading)) + 1 || 99
    // A column of numbers names rows only if its heading says so: measurements differ by chance.
    const likely = shown.filter((column) => column.type === 'string' || rank(column) < 99)
    const seen = new Map(
      likely
        .sort((a, b) => rank(a) - rank(b))
        .slice(0, 5)
        .map((column) => [column, new Set<string>()]),
    )
    for await (const { cells } of table.rows()) {
      if (hasNothingToSell(cells)) continue
      for (const [column, names] of seen) {
        const name = Name.safeParse(cells[column.index]?.text.trim()).data
        if (name === undefined || names.has(name)) seen.delete(column)
        else names.add(name)
      }
    }
    return [...seen.keys()][0]
  }

  const rows: SplitTable['rows'] = async function* (names, types) {
    const problems = new Problems(input.name)
    const shifted = shiftDetector(table, hidden, note)
    const mayBePaths = new Set(hidden)
    let [number, unsold] = [0, 0]
    for await (const { line, cells } of table.rows()) {
      number++
      const name = names ? (cells[names.index]?.text.trim() ?? '') : `row-${number}`
      const report = (message: string, field?: string) => problems.add(line, { record: name, field, message })
      const fault = strayCell(table, cells) ?? shifted(cells)
      if (fault) report(fault)
      else if (hasNothingToSell(cells)) unsold++
      else {
        const read = ({ heading, index, style }: NamedColumn, type: ColumnType) => [
          heading,
          attempt(
            () => readCell(cells[index] ?? EMPTY, { '@type': `${type} | null` }, style),
            (message) => report(message, heading),
          ) ?? null,
        ]
        if (TOTAL.test(cells[0]?.text ?? '')) note(`Line ${line} looks like a total, and is sold as a row.`)
        for (const column of mayBePaths) {
          const cell = cells[column.index]
          if (!FILE_NAME.test(cell?.text ?? '')) mayBePaths.delete(column)
        }
        yield {
          name,
          shown: Object.fromEntries(
            shown.map((column) => read(column, types.get(column.heading) ?? column.type)),
          ),
          hidden: Object.fromEntries(hidden.map((column) => read(column, column.type))),
          price: price && attempt(() => readPrice(cells[price.index], price.style), report),
          origin: `${input.name}, line ${line}`,
        }
      }
    }
    problems.throwIfAny()
    if (unsold === number)
      throw new PosternError('InvalidFile', `${input.name} has no row with a private value.`)
    if (unsold > 0) note(`Rows with nothing in their private columns are left out: ${unsold}.`)
    for (const { heading } of mayBePaths)
      note(
        `The cells of ${quote(heading)} look like file names. Buyers get those names, not the files. To sell files, sell their folder.`,
      )
  }
  return { shown, hidden, named, findNames, rows }
}

async function columnsOf(table: Table, options: FileOptions): Promise<NamedColumn[]> {
  const columns = await surveyColumns(table, options)
  const seen = new Set<string>()
  return table.headings.flatMap((given, index) => {
    if (given === '') return []
    const heading = (toNfc(given) ?? given).replace(/\s+/g, ' ')
    if (seen.has(fold(heading)))
      throw lineError(table.file, table.line, `the column ${quote(heading)} is there twice. Rename one`)
    seen.add(fold(heading))
    return { ...(columns[index] as Column), heading, index }
  })
}
