import type { Sale } from '@postern/capabilities/abilities/authority'
import { formatAmount } from '@postern/capabilities/money'
import { oneLine } from '@postern/capabilities/text'
import { stringify } from 'csv-stringify/sync'

/**
 * Puts an apostrophe where a formula could start. That is also after a semicolon, since a spreadsheet whose list
 * separator is the semicolon starts a cell there, whatever the quotes say.
 */
const inert = (cell: string) => oneLine(cell).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")

/** CSV in which no cell can run as a formula. */
export const toCsv = (headings: string[], rows: string[][]): string =>
  stringify([headings, ...rows].map((row) => row.map(inert)))

export const salesCsv = (sales: Sale[]): string =>
  toCsv(
    ['time', 'schema', 'name', 'usdc', 'payTo', 'transaction', 'resource'],
    sales.map(({ time, schema, name, amount, payTo, transaction, resource }) => [
      new Date(time * 1000).toISOString().replace(/\.\d+/, ''),
      schema,
      name,
      formatAmount(amount).replace(' USDC', ''),
      payTo,
      transaction,
      resource,
    ]),
  )
