import { oneLine } from '@postern/home/text'
import { stringify } from 'csv-stringify/sync'

/**
 * Puts an apostrophe where a formula could start. That is also after a semicolon, since a spreadsheet whose list
 * separator is the semicolon starts a cell there, whatever the quotes say.
 */
const inert = (cell: string) => oneLine(cell).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")

/** CSV in which no cell can run as a formula. */
export const toCsv = (headings: string[], rows: string[][]): string =>
  stringify([headings, ...rows].map((row) => row.map(inert)))
