import { limits } from '@postern/capabilities/limits'
import { lineError } from '../fault.ts'
import { type Cell, type Grid, type GridOptions, HEADER_LINES, type Input, type Line } from '../grid.ts'
import { countLines, openText } from '../text.ts'

const DELIMITERS = [',', ';', '\t', '|']
const LONGEST_ROW = 16 * limits.recordBytes
const NEVER_CLOSED = 'a quote is opened and never closed, or the row is far too long'
const MISPLACED = 'a quote is out of place. Put the whole cell in quotes, and double each quote inside it'

/** The index of the quote that closes the one at `open`, or -1. */
function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1)
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2)
  return at
}

/**
 * Splits text into rows, a piece at a time. A quote counts only at the start of a cell, so 12" vinyl is read as
 * typed. It tells which cells were quoted, since that is how R tells NA from "NA".
 */
class Splitter {
  readonly #file: string
  readonly #delimiter: string
  readonly #bare: RegExp
  #rest = ''
  #line = 1

  constructor(file: string, delimiter: string) {
    this.#file = file
    this.#delimiter = delimiter
    this.#bare = new RegExp(`[^${delimiter}\\r\\n]*`, 'y')
  }

  /** The rows that `piece` completes. */
  *read(piece: string, last = false): Generator<Line> {
    const text = this.#rest + piece
    let at = 0
    while (at < text.length) {
      const row = this.#rowAt(text, at, last)
      if (!row) break
      yield { line: this.#line, cells: row.cells }
      this.#line += row.lines
      at = row.end
    }
    this.#rest = text.slice(at)
    if (this.#rest.length > LONGEST_ROW || (last && this.#rest))
      throw lineError(this.#file, this.#line, NEVER_CLOSED)
  }

  #bareAt(text: string, at: number): string {
    this.#bare.lastIndex = at
    return (this.#bare.exec(text) as RegExpExecArray)[0]
  }

  #rowAt(text: string, start: number, last: boolean) {
    const cells: Cell[] = []
    let lines = 1
    for (let at = start; ; at++) {
      let bare = this.#bareAt(text, at)
      let cell: Cell = { text: bare.trim() }
      if (cell.text.startsWith('"')) {
        const open = at + bare.indexOf('"')
        const close = closingQuote(text, open)
        if (close < 0) return undefined
        const after = this.#bareAt(text, close + 1)
        if (after.trim() === '') {
          cell = { text: text.slice(open + 1, close).replaceAll('""', '"'), quoted: true }
          lines += countLines(cell.text)
          at = close + 1
          bare = after
        } else if (close > at + bare.length) throw lineError(this.#file, this.#line, MISPLACED)
      }
      cells.push(cell)
      at += bare.length
      if (at === text.length && !last) return undefined
      if (text[at] !== this.#delimiter)
        return { cells, lines, end: at + (text.startsWith('\r\n', at) ? 2 : 1) }
    }
  }
}

function firstRows(head: string, delimiter: string): Cell[][] {
  const rows: Cell[][] = []
  try {
    for (const { cells } of new Splitter('', delimiter).read(head, true)) {
      if (rows.push(cells) === HEADER_LINES) break
    }
  } catch {
    // The rows before the fault are enough to judge by, and reading the file reports it.
  }
  return rows
}

/** The delimiter that shows the most of the expected headings, and then the one that splits the most lines. */
function delimiterOf(head: string, { countHeadings }: GridOptions): string {
  const scores = DELIMITERS.map((delimiter) => {
    const rows = firstRows(head, delimiter)
    const split = rows.filter((cells) => cells.length > 1).length
    return Math.max(0, ...rows.map(countHeadings)) * (HEADER_LINES + 1) + split
  })
  return DELIMITERS[scores.indexOf(Math.max(...scores))] as string
}

/** Text with commas, semicolons, tabs or bars between its cells. */
export async function open(input: Input, options: GridOptions): Promise<Grid> {
  const text = await openText(input, options)
  let head = ''
  for await (head of text()) break
  const delimiter = delimiterOf(head, options)
  async function* lines() {
    const splitter = new Splitter(input.name, delimiter)
    for await (const piece of text()) yield* splitter.read(piece)
    yield* splitter.read('', true)
  }
  return { lines, delimited: true, pointIsUsual: delimiter !== ';' }
}
