import { resolve } from 'node:path'
import type { Entry } from '@postern/capabilities/answers'
import { PosternError, quote } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import type { RecordRef } from '@postern/client'
import { resourceOf } from '@postern/client/consume/entry'
import { isOwned } from '@postern/client/journal'
import { hasEnded } from '@postern/client/passes/list'
import { named } from '@postern/home/failure'
import { openSession, type Session } from '@postern/home/session'
import { oneLine } from '@postern/home/text'
import type { Cli } from '../cli.ts'
import { destinationOf } from '../output/destination.ts'
import { describeFailure, exitCodeOf } from '../output/failure.ts'
import { count, widthOf } from '../output/layout.ts'
import { gather } from '../output/pages.ts'
import { describeContent, formatPrice, recordTable } from '../output/records.ts'
import { confirm } from '../prompt.ts'
import { recordRef } from './arguments.ts'
import { type BuyFlags, buyOne, describeDelivery } from './buy.ts'
import { type FilterFlags, searchFor } from './filters.ts'

type Flags = BuyFlags & FilterFlags & { search?: string; limit?: number; maxTotal?: string }

/** A record to buy, and the most that the total has for it. */
type Item = { entry: Entry; cost: bigint; owned: boolean; ticket: boolean }

const SEARCH_LIMIT = 50
const invalid = (message: string) => new PosternError('InvalidArguments', message)

/** The records that the arguments name: resource ids, or an owner and names. */
function refsIn(flags: Flags, [first, ...rest]: string[]): RecordRef[] {
  if (first === undefined)
    throw invalid('Name records as <owner> <name>… -s <schema>, by their resource ids, or with --search.')
  if (first.startsWith('0x')) return [first, ...rest].map((id) => recordRef(id, undefined, undefined))
  return (rest.length > 0 ? rest : [undefined]).map((name) => recordRef(first, name, flags.schema))
}

/** `consume buy`, of one record, of several, or of what a search finds. */
export async function buy(cli: Cli, flags: Flags, owner: string | undefined, names: string[]) {
  const given = owner === undefined ? [] : [owner, ...names]
  const { search, where, limit, minPrice, sort, wholeWords } = flags
  const searching = search !== undefined || where !== undefined
  if (searching && given.length > 0) throw invalid('Either name records or search for them, not both.')
  if (!searching && [flags.owner, limit, minPrice, sort, wholeWords].some((flag) => flag !== undefined))
    throw invalid('That option belongs to a search. Add --search <words>, or leave it out.')
  // Anyone can publish a record that a search finds, at any price.
  if (searching && flags.yes && flags.maxTotal === undefined && flags.maxPrice === undefined)
    throw invalid('With a search, --yes needs a limit. Give --max-total or --max-price.')
  const refs = searching ? undefined : refsIn(flags, given)
  if (refs?.length !== 1 || flags.maxTotal !== undefined) return buySeveral(cli, flags, refs)

  const to = await destinationOf(flags.output)
  const session = await openSession(cli, { needs: 'buyer', rpcUrl: flags.rpcUrl })
  const bought = await buyOne(cli, session, refs[0] as RecordRef, flags, to)
  return cli.result(bought, describeDelivery(bought))
}

async function buySeveral(cli: Cli, flags: Flags, refs: RecordRef[] | undefined): Promise<number> {
  const [maxPrice, maxTotal] = [flags.maxPrice, flags.maxTotal].map((text) =>
    text === undefined ? undefined : parseAmount(text),
  )
  if (flags.output === '-') throw invalid('Several records cannot go to stdout. Give -o a folder.')
  const to = await destinationOf(`${resolve(flags.output ?? '')}/`)
  const session = await openSession(cli, { needs: 'buyer', rpcUrl: flags.rpcUrl })
  const wanted = new Map((refs ?? (await found(cli, session, flags))).map((ref) => [resourceOf(ref), ref]))

  const records: object[] = []
  const failures: PosternError[] = []
  function fail(resource: string, name: string | undefined, error: unknown) {
    if (cli.io.signal.aborted) throw error
    const failure = named(error)
    cli.note(`Failed: ${quote(name ?? resource)}. ${describeFailure(failure)}`)
    failures.push(failure)
    records.push({ resource, name, error: failure })
  }

  const takeTicket = await ticketCounter(session, flags)
  const items: Item[] = []
  for (const [resource, ref] of wanted) {
    try {
      const entry = await session.client.consume.entry(ref)
      const owned = isOwned(await session.journal?.get(resource))
      const ticket = !owned && entry.forSale && takeTicket(entry)
      const cost = owned || ticket || !entry.forSale ? 0n : BigInt(entry.price)
      if (maxPrice !== undefined && cost > maxPrice)
        throw new PosternError('PriceTooHigh', `It costs ${formatAmount(cost)}, which is above --max-price.`)
      items.push({ entry, cost, owned, ticket })
    } catch (error) {
      fail(resource, typeof ref === 'string' ? undefined : ref.name, error)
    }
  }
  await agreeOn(cli, items, flags, maxTotal)

  let paid = 0n
  let tickets = 0
  for (const { entry, cost, owned } of items) {
    const { resource, name } = entry
    try {
      // The cap keeps each record within its part of the total, also if its price has risen since.
      const bought = await buyOne(cli, session, entry, { ...flags, maxPrice: String(cost), quiet: true }, to)
      if (bought.purchase.outcome === 'paid') paid += BigInt(bought.purchase.price)
      if (bought.purchase.outcome === 'ticket') tickets++
      records.push({ name, ...bought })
      cli.note(oneLine(describeDelivery(bought)))
    } catch (error) {
      const { state, price = '0', origin } = (await session.journal?.get(resource)) ?? {}
      if (!owned && origin !== 'restored' && (state === 'paid' || state === 'claimed')) paid += BigInt(price)
      fail(resource, name, error)
    }
  }
  const [failure] = failures
  await cli.result(
    { records, paid, tickets: tickets || undefined, failed: failures.length },
    `Got ${records.length - failures.length} of ${count(records.length, 'record')}, and paid ${formatAmount(paid)}${tickets > 0 ? ` and ${count(tickets, 'ticket')}` : ''}.`,
  )
  if (failure) cli.note('To try the rest again, name only those. Nothing is paid for twice.')
  return failure ? exitCodeOf(failure) : 0
}

/** Tells, record by record, whether one of the tickets that this home knows of is left for it. */
async function ticketCounter({ client }: Session, { ticket }: Flags): Promise<(entry: Entry) => boolean> {
  const held = ticket === false ? [] : (await client.passes.held()).filter(({ pass }) => !hasEnded(pass))
  const counts = new Map(
    held.map(({ pass, left, given }) => [pass.pass, (left ?? Number.POSITIVE_INFINITY) + given]),
  )
  return ({ passes = [] }) => {
    const { pass } = passes.find(({ pass }) => counts.get(pass)) ?? {}
    if (pass) counts.set(pass, (counts.get(pass) ?? 0) - 1)
    return pass !== undefined
  }
}

async function found(cli: Cli, { client }: Session, flags: Flags): Promise<RecordRef[]> {
  const query = searchFor(flags, [flags.search ?? ''])
  const { limit = SEARCH_LIMIT } = flags
  const silent = { note() {}, progress() {} }
  const { items, cursor } = await gather(silent, { limit }, (paging) =>
    client.consume.search({ ...query, ...paging }),
  )
  if (items.length === 0)
    throw new PosternError('ResourceNotFound', 'The search finds no record. Try fewer words or conditions.')
  if (cursor) cli.note(`These are the first ${limit} that the search finds. --limit takes more.`)
  return items
}

/** Shows what would be bought and the total, and asks once. */
async function agreeOn(cli: Cli, items: Item[], flags: Flags, maxTotal: bigint | undefined): Promise<void> {
  if (items.length === 0) return
  const rows = items.map(({ entry, cost, owned, ticket }) => ({
    ...entry,
    cells: [
      owned
        ? 'owned'
        : ticket
          ? 'a ticket'
          : entry.forSale || entry.price === '0'
            ? formatPrice(String(cost))
            : 'not for sale',
      describeContent(entry, flags.field),
    ],
  }))
  cli.note(recordTable(['PRICE', 'CONTENT'], rows, { width: widthOf(cli.io.stderr), fixed: 2 }))
  const total = items.reduce((sum, { cost }) => sum + cost, 0n)
  const tickets = items.filter(({ ticket }) => ticket).length
  const deal = `up to ${formatAmount(total)}${tickets > 0 ? ` and ${count(tickets, 'ticket')}` : ''} for ${count(items.length, 'record')}`
  if (maxTotal !== undefined && total > maxTotal) {
    throw new PosternError(
      'PriceTooHigh',
      `The total is ${formatAmount(total)}, which is above --max-total. Nothing was paid. Choose fewer records, or allow more.`,
    )
  }
  if (total === 0n && tickets === 0) return
  if (flags.yes || flags.maxPrice !== undefined || maxTotal !== undefined) cli.note(`Paying ${deal}.`)
  else if (!(await confirm(cli, `Pay ${deal}?`, '--max-total <amount>')))
    throw new PosternError('Cancelled', 'The purchase was not confirmed, so nothing was paid.')
}
