import type { Pass } from '@postern/capabilities/answers'
import pMap from 'p-map'
import { covers } from '../../access/coverage.ts'
import { fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import type { StoredPass } from '../../adapters/dynamodb/passes.ts'
import type { StoredRecord } from '../../adapters/dynamodb/records.ts'
import type { Context } from '../../context.ts'
import { payBefore, whyNotForSale } from '../../payment/terms.ts'
import { DEFAULT_PAGE_SIZE, jsonRead } from './read.ts'

async function describe(context: Context, pass: StoredPass): Promise<Pass> {
  const [payTo, holders] = await Promise.all([
    context.accounts.payTo(pass.owner),
    context.groups.size(pass.pass),
  ])
  const forSale = whyNotForSale(context, pass, payTo) === undefined
  return { ...pass, payTo: payTo ?? null, forSale, payBefore: payBefore(context, pass), holders }
}

const describeAll = (context: Context, passes: StoredPass[]) =>
  pMap(passes, (pass) => describe(context, pass), { concurrency: 16 })

/** The passes that cover a record, if any. Ended ones are among them, since a seed finds by them what it opened. */
export async function passesFor(context: Context, record: StoredRecord): Promise<Pass[] | undefined> {
  const covering = (await context.passes.under(record.owner, record.schema)).filter((pass) =>
    covers(pass, record),
  )
  return covering.length > 0 ? describeAll(context, covering) : undefined
}

export const passes = jsonRead<'passes'>(
  async (context, { owner, schema, limit = DEFAULT_PAGE_SIZE, cursor }) => {
    const page = await context.passes.list(owner, limit, fromCursor(cursor))
    const wanted = page.passes.filter((pass) => schema === undefined || pass.schema === schema)
    return { passes: await describeAll(context, wanted), ...toCursor(page.last) }
  },
)

export const pass = jsonRead<'pass'>(async (context, { id }) =>
  describe(context, await context.passes.get(id)),
)

export const spentTickets = jsonRead<'spentTickets'>(async ({ passes, tickets }, { id, cursor }) => {
  await passes.terms(id)
  const { spent, last } = await tickets.page(id, fromCursor(cursor))
  return { spent: spent.map(({ listed }) => listed), ...toCursor(last) }
})
