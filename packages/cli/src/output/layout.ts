import { oneLine } from '@postern/home/text'

export { count, formatBytes } from '@postern/home/text'

type Cell = string | number | undefined

function align(rows: Cell[][]): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(String(cell ?? ''))))
  const widths: number[] = []
  for (const row of cells) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length)
  }
  const pad = (cell: string, column: number) => cell.padEnd(Math.min(widths[column] ?? 0, 66))
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n')
}

/** Rows in aligned columns under their headings; nothing if there are no rows. */
export const table = (headings: string[], rows: Cell[][]): string =>
  rows.length > 0 ? align([headings, ...rows]) : ''

/** Labelled values, one a line. Those that are not set are left out. */
export const facts = (pairs: Record<string, Cell>): string =>
  align(Object.entries(pairs).filter(([, value]) => value !== undefined))

/** @example formatTime(0) // '1970-01-01T00:00:00Z' */
export const formatTime = (seconds: number): string =>
  new Date(seconds * 1000).toISOString().replace(/\.\d+/, '')
