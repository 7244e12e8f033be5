import type { DecimalMark } from './numbers.ts'

/** A file, wherever it lies. Its bytes can be read more than once. */
export interface Input {
  name: string
  chunks(): AsyncIterable<Uint8Array>
}

export interface Cell {
  /** As the user sees it. */
  text: string
  /** Whether the file marks it as text, such as by quotes. */
  quoted?: boolean
  /** What it is, if the file says that it is something other than text. */
  value?: unknown
}

export interface Line {
  line: number
  cells: Cell[]
}

/** What a format makes of a file: lines of cells, the header and whatever is above it among them. */
export interface Grid {
  lines(): AsyncIterable<Line> | Iterable<Line>
  /** Whether only delimiters tell the columns apart, so that one too many or too few shifts a row. */
  delimited?: boolean
  /** Whether the first line is the header for certain. */
  headed?: boolean
  /** Whether 1.234 has a decimal point, where nothing else in the file says. */
  pointIsUsual: boolean
}

export interface FileOptions {
  /** For a text file with no byte-order mark that is not UTF-8. */
  encoding?: string
  decimal?: DecimalMark
  /** The sheet of a workbook. */
  sheet?: string
  /** Is told of whatever is in the file but not in the records, and of each guess. */
  note(text: string): void
}

export interface GridOptions extends FileOptions {
  /** How many of the expected headings are among `cells`. */
  countHeadings(cells: Cell[]): number
}

/** How far down the header may be. */
export const HEADER_LINES = 30

export const isBlank = (cell: Cell | undefined): boolean => !cell || cell.text.trim() === ''
