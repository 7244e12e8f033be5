import { oneLine } from '@postern/home/text'

export { count, formatBytes } from '@postern/home/text'

type Cell = string | number | undefined

const GAP = '  '
/** A longer cell does not widen its column for the other rows. */
const WIDEST_PADDING = 66
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/gu
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/gu

/** The columns that `text` takes in a terminal. */
export const lengthOf = (text: string): number =>
  [...text.replace(ZERO_WIDTH, '').replace(DOUBLE_WIDTH, '..')].length

/** The columns of a terminal; nothing for a pipe or a file, where lines may be as long as they come. */
export const widthOf = (stream: { isTTY?: boolean; columns?: number }): number | undefined =>
  stream.isTTY ? stream.columns || 80 : undefined

/** `text` on one line of `width` columns at most, with … for what is cut. */
export function clip(text: string, width: number): string {
  const line = oneLine(text)
  let [kept, length] = ['', 0]
  for (const character of line) {
    length += lengthOf(character)
    if (length > width) return `${kept}…`
    if (length < width) kept += character
  }
  return line
}

function align(rows: Cell[][]): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(String(cell ?? ''))))
  const widths: number[] = []
  for (const row of cells) {
    for (const [column, cell] of row.entries())
      widths[column] = Math.max(widths[column] ?? 0, Math.min(lengthOf(cell), WIDEST_PADDING))
  }
  const pad = (cell: string, column: number) =>
    cell + ' '.repeat(Math.max(0, (widths[column] ?? 0) - lengthOf(cell)))
  return cells.map((row) => row.map(pad).join(GAP).trimEnd()).join('\n')
}

/** Rows in aligned columns under their headings; nothing if there are no rows. */
export const table = (headings: string[], rows: Cell[][]): string =>
  rows.length > 0 ? align([headings, ...rows]) : ''

/** A column that cannot have this much is left out. */
const NARROWEST = 12

/**
 * The widths that columns get of `width`. The first `fixed` are served first, and never left out. The others
 * share the rest evenly, and those that find no room are left off the end.
 */
export function fit(wanted: number[], fixed: number, width: number): number[] {
  const total = (widths: number[]) => widths.reduce((sum, one) => sum + one + GAP.length, -GAP.length)
  const capped = (widths: number[], most: number) => widths.map((one) => Math.min(one, most))
  const shrunk = (widths: number[], others: number[]) => {
    let most = Math.max(1, ...widths)
    while (most > 1 && total([...others, ...capped(widths, most)]) > width) most--
    return capped(widths, most)
  }
  const first = shrunk(wanted.slice(0, fixed), [])
  const rest = wanted.slice(fixed)
  while (rest.length > 0 && total([...first, ...capped(rest, NARROWEST)]) > width) rest.pop()
  return [...first, ...shrunk(rest, first)]
}

/** Labelled values, one a line. Those that are not set are left out. */
export const facts = (pairs: Record<string, Cell>): string =>
  align(Object.entries(pairs).filter(([, value]) => value !== undefined))

/** @example formatTime(0) // '1970-01-01T00:00:00Z' */
export const formatTime = (seconds: number): string =>
  new Date(seconds * 1000).toISOString().replace(/\.\d+/, '')
