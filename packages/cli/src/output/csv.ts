import { stringify } from 'csv-stringify/sync'
import { oneLine } from './harmless.ts'

/** CSV in which no cell can run as a formula: one that starts as a formula does gets a leading apostrophe. */
export const toCsv = (headings: string[], rows: string[][]): string =>
  stringify(
    [headings, ...rows].map((row) => row.map(oneLine)),
    // Where the list separator is a semicolon, an unquoted one would start a new cell.
    { escape_formulas: true, quoted_match: /;/ },
  )
