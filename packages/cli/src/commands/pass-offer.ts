import { quote } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { openPublisher } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { table } from '../output/layout.ts'
import { coverOf, ticketsIn } from '../output/passes.ts'
import { readExpiry } from './expiry.ts'
import { offerToSign } from './publishing.ts'

type Acting = { publisher?: string }

interface OfferFlags extends Acting {
  schema: string
  price: string
  tickets?: number
  prefix?: string
  maxPrice?: string
  until?: string
}

export async function offer(cli: Cli, flags: OfferFlags, name: string): Promise<void> {
  const { schema, price, tickets, prefix, maxPrice } = flags
  const until = readExpiry(flags.until ?? 'never', Date.now(), '--until') ?? undefined
  const client = await openPublisher(cli, flags)
  const pass = await client.passes.offer({ name, schema, price, tickets, prefix, maxPrice, until })
  if (pass.payToSet) cli.note(`Sales are paid to your wallet, ${pass.payToSet}.`)
  if (pass.payToUnsigned) await offerToSign(cli, client, pass.payToUnsigned)
  if (!pass.payTo)
    cli.note('Nobody can buy it until there is a payout address. Set one with: postern account configure')
  if (tickets === undefined && !until)
    cli.note('With neither --tickets nor --until, one payment opens all that the pass covers, for good.')
  await cli.result(
    pass,
    `The pass ${quote(pass.name)} opens ${ticketsIn(pass)} for ${formatAmount(pass.price)}. It covers ${coverOf(pass)}.\nBuyers get it with: postern pass buy ${pass.pass}`,
  )
}

export async function withdraw(cli: Cli, flags: Acting, name: string): Promise<void> {
  const pass = await (await openPublisher(cli, flags)).passes.withdraw(name)
  await cli.result(pass, `The pass ${quote(pass.name)} is off sale. Tickets that were sold stay good.`)
}

export async function openings(cli: Cli, flags: Acting): Promise<void> {
  const openings = await (await openPublisher(cli, flags)).account.openings()
  if (openings.length === 0) cli.note('No record was opened by a ticket.')
  const rows = openings.map(({ count, schema, name }) => [count, schema, name])
  await cli.result({ openings }, table(['OPENED', 'SCHEMA', 'NAME'], rows))
}
