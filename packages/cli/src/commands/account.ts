import { PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { salesCsv } from '@postern/client/sales-csv'
import { openPublisher } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { count, formatTime, table } from '../output/layout.ts'
import { gather, type Paging } from '../output/pages.ts'
import { readAddress } from './arguments.ts'

export async function configure(
  cli: Cli,
  options: { payTo?: string; x402?: boolean; publisher?: string },
): Promise<void> {
  const { x402 } = options
  if (options.payTo === undefined && x402 === undefined)
    throw new PosternError('InvalidArguments', 'Nothing is to be set. Give --pay-to, --x402 or --no-x402.')
  const payTo = options.payTo === undefined ? undefined : await readAddress(options.payTo)
  const client = await openPublisher(cli, options)
  await client.account.configure({ payTo, x402 })
  const lines = [
    payTo && `Sales are now paid to ${payTo}.`,
    x402 === true && 'x402 clients can buy your records.',
    x402 === false && 'x402 clients cannot buy your records. Wallets that have bought keep access.',
  ]
  await cli.result({ payTo, x402 }, lines.filter(Boolean).join('\n'))
}

export async function sales(
  cli: Cli,
  options: Paging & { csv?: boolean; publisher?: string },
): Promise<void> {
  if (options.csv && cli.options.json)
    throw new PosternError('InvalidArguments', 'Give --csv or --json, not both.')
  const client = await openPublisher(cli, options)
  const { items, cursor } = await gather(cli, options, (paging) => client.account.sales(paging))
  if (options.csv) return cli.write(salesCsv(items))
  const total = items.reduce((sum, { amount }) => sum + BigInt(amount), 0n)
  const rows = items.map((sale) => [
    formatTime(sale.time),
    sale.schema,
    sale.pass ? `${sale.name} (pass)` : sale.name,
    formatAmount(sale.amount),
    sale.transaction,
  ])
  await cli.result(
    { sales: items, total, cursor },
    table(['TIME', 'SCHEMA', 'NAME', 'AMOUNT', 'TRANSACTION'], rows),
  )
  if (items.length > 0) cli.note(`${count(items.length, 'sale')}, ${formatAmount(total)} in all.`)
  if (items.some(({ pass }) => pass)) cli.note('To see what tickets opened: postern account openings')
}
