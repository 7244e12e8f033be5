import { quote } from '@postern/capabilities/errors'
import { toNfc } from '@postern/capabilities/scalars'
import { lineError } from './fault.ts'
import { formatOf } from './formats.ts'
import {
  type Cell,
  type FileOptions,
  type Grid,
  HEADER_LINES,
  type Input,
  isBlank,
  type Line,
} from './grid.ts'

/** A file of any format as headings and rows. */
export interface Table extends Omit<Grid, 'lines'> {
  file: string
  /** The header's line. */
  line: number
  /** Empty where a column has none. */
  headings: string[]
  /** Whether the first column only numbers the rows, as pandas and R write it. */
  indexed: boolean
  /** A line above the header that is as wide, and so may be the real one. */
  rival?: Line
  /** Whether the file puts all of its text in quotes. */
  quotesText: boolean
  rows(): AsyncGenerator<Line>
}

/** "Release Date", "release_date" and "releaseDate" are one heading. */
export const fold = (heading: string): string =>
  (toNfc(heading)?.normalize('NFKC') ?? heading).toLowerCase().replace(/[\s_\p{Cf}-]/gu, '')

const filled = (cells: Cell[]) => cells.filter((cell) => !isBlank(cell))
const sameCells = (a: Cell[], b: Cell[]) =>
  a.every((cell, index) => cell.text.trim() === (b[index]?.text.trim() ?? '')) &&
  b.slice(a.length).every(isBlank)

/**
 * Finds the header, which is the first line with the most of the `expected` headings. A line of one cell, such as
 * a title, gives way to a wider one. Gives nothing for a file with no cells.
 */
export async function openTable(
  input: Input,
  options: FileOptions,
  expected: string[],
): Promise<Table | undefined> {
  const { note } = options
  const known = new Set(expected.map(fold))
  const countHeadings = (cells: Cell[]) =>
    new Set(cells.map(({ text }) => fold(text)).filter((text) => known.has(text))).size
  const { lines, ...grid } = await (await (await formatOf(input)).load()).open(input, {
    ...options,
    countHeadings,
  })

  const top: Line[] = []
  for await (const line of lines()) {
    if (line.cells.some((cell) => !isBlank(cell)) && top.push(line) === (grid.headed ? 1 : HEADER_LINES))
      break
  }
  const scores = top.map(({ cells }) => 2 * countHeadings(cells) + Number(filled(cells).length > 1))
  const header = top[scores.indexOf(Math.max(...scores))]
  if (!header) return undefined
  const above = top.slice(0, top.indexOf(header))
  const rival = above.find(({ cells }) => filled(cells).length >= filled(header.cells).length)
  for (const { line, cells } of above) {
    const text = filled(cells)
      .map(({ text }) => text)
      .join(', ')
    note(`Line ${line} is above the header and is left out: ${quote(text)}`)
  }
  const headings = header.cells.map(({ text }) => text.trim())
  const indexed = /^(?:Unnamed: 0|\.\.\.1)?$/.test(headings[0] as string)
  if (indexed) headings[0] = ''
  if (indexed && top.some(({ line, cells }) => line > header.line && !isBlank(cells[0])))
    note('The first column has no heading, so it is taken for an index and left out.')

  const spelt = new Set(headings.filter(Boolean))
  const isShuffledHeader = (cells: Cell[]) =>
    cells.every(({ text }) => text === '' || spelt.has(text)) &&
    new Set(filled(cells).map(({ text }) => text)).size > 1

  async function* rows() {
    const { line, cells } = header as Line
    let isPastHeader = false
    for await (const row of lines()) {
      if (row.line < line) continue
      const isHeader = sameCells(cells, row.cells)
      // Were the columns to move between two readings, a private one could take the place of a public one.
      if (!isPastHeader && !isHeader)
        throw lineError(input.name, line, 'the header changed while the file was read. Run this again')
      if (!isHeader && isShuffledHeader(row.cells))
        throw lineError(
          input.name,
          row.line,
          'the header is repeated with its columns in another order. Keep to one order',
        )
      if (isPastHeader && isHeader) note(`Line ${row.line} repeats the header and is left out.`)
      else if (isPastHeader && !row.cells.every(isBlank)) yield row
      isPastHeader = true
    }
  }
  const quotesText = Boolean(grid.delimited) && filled(header.cells).every(({ quoted }) => quoted)
  return { ...grid, file: input.name, line: header.line, headings, indexed, rival, quotesText, rows }
}

/** What is wrong with a row that has a cell under no heading. */
export function strayCell({ headings, indexed }: Table, cells: Cell[]): string | undefined {
  const stray = cells.findIndex(
    (cell, index) => !headings[index] && !(indexed && index === 0) && !isBlank(cell),
  )
  if (stray < 0) return undefined
  return `has ${quote(cells[stray]?.text ?? '')} in column ${stray + 1}, which has no heading. If a cell holds the delimiter, put it in quotes`
}

/** A delimiter too many or too few moves a row's cells, and a private one may come to lie in a public column. */
export function shiftDetector(
  { delimited, headings }: Table,
  hidden: { heading: string; index: number }[],
  note: (text: string) => void,
) {
  let usual: number | undefined
  return (cells: Cell[]): string | undefined => {
    if (!delimited) return undefined
    usual ??= cells.length
    const missing = hidden.find(({ index }) => index >= cells.length)
    if (missing)
      return `ends before the private column ${quote(missing.heading)}. Give each row all of its cells`
    if (cells.length !== usual && Math.max(cells.length, usual) > headings.length)
      return `has ${cells.length} cells, where the first row has ${usual}. If a cell holds the delimiter, put it in quotes`
    if (cells.length <= headings.findLastIndex(Boolean))
      note('Some rows have fewer cells than the header. Their last columns are taken as empty.')
    return undefined
  }
}
