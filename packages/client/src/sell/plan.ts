import { AccessTree } from '@postern/capabilities/access'
import { PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { parse } from '@postern/capabilities/parse'
import * as z from 'zod'
import { unitsOf } from '../amount.ts'
import type { RecordInput } from '../publish/draft.ts'
import { upload } from '../publish/upload.ts'
import { validate } from '../publish/validate.ts'
import { registerSchema } from '../schemas.ts'
import { during, requireSigner, type Session } from '../session.ts'
import { filesOf } from './files.ts'
import type { Goods, Target } from './goods.ts'
import { compareListed } from './listed.ts'
import { rowsOf } from './rows.ts'
import { openSource, someOf } from './source.ts'
import { chooseTarget } from './target.ts'
import type { PublishOptions, SalePlan, SellOptions, Sold } from './types.ts'

const PREVIEWED = 5
const TENTH_OF_A_CENT = 1000n

const Headings = z.array(z.string()).optional()
const Choices = z.object({
  // An empty list would sell a table whole where rows were meant.
  private: z.array(z.string()).min(1).optional(),
  ignoreColumns: Headings,
  reveal: Headings,
  nameColumn: z.string().optional(),
  relist: z.boolean().optional(),
  sheet: z.string().optional(),
  sample: z.int().positive().optional(),
  decimal: z.enum(['.', ',']).optional(),
})

function checkOptions(options: SellOptions): void {
  parse(Choices, options, 'the options')
  parse(AccessTree.optional(), options.access, 'access', 'InvalidAccess')
  if (options.private && options.sample)
    throw new PosternError(
      'InvalidArguments',
      "--sample is for whole files. A row's public columns are its sample.",
    )
  if (!options.private && (options.nameColumn ?? options.ignoreColumns?.[0]) !== undefined) {
    throw new PosternError(
      'InvalidArguments',
      'Without --private a table is sold whole, with all of its columns. Name the columns that are for sale.',
    )
  }
}

/** Reads and checks all of a source, and says what selling it would do. It only reads from the service. */
export async function planSale(base: Session, options: SellOptions): Promise<SalePlan> {
  requireSigner(base, 'Selling')
  checkOptions(options)
  const session = during(base, options)
  const price = unitsOf(options.price, 'price')
  const warnings = new Set<string>()
  const note = (text: string) => void warnings.add(text)
  if (price > 0n && price < TENTH_OF_A_CENT)
    note(`The price is ${formatAmount(price)}. For ${price} USDC, write ${price}usdc.`)

  const source = await openSource(options, note)
  const goods = options.private
    ? await rowsOf(source, { ...options, private: options.private, note })
    : await filesOf(session, source, { ...options, note })
  const target = await chooseTarget(session, source, goods, options)
  let records = await goods.recordsUnder(target)
  let surveyed = await surveyRecords(session, target, records, price, note)
  const { published, removed } = await compareListed(session, target, surveyed.prices, options, note)
  if (removed.length > 0 && options.relist) note(`Removed records that go on sale again: ${someOf(removed)}.`)
  else if (removed.length > 0) {
    const leftOut = `Left out as records that you have removed: ${someOf(removed)}. To sell them again, give --relist.`
    if (removed.length === surveyed.prices.size)
      throw new PosternError('InvalidArguments', `There is nothing to sell. ${leftOut}`)
    note(leftOut)
    records = without(records, new Set(removed))
    surveyed = await surveyRecords(session, target, records, price, note)
  }
  const { prices, publicFields, preview, bytes } = surveyed

  async function publish({
    signal,
    onProgress,
    replace,
    overwrite = true,
  }: PublishOptions = {}): Promise<Sold> {
    const { name: schema, definition, registered } = target
    const session = during(base, { signal })
    if (!registered) await registerSchema(session, schema, definition)
    const settled = new Map<string, Sold['records'][number]>()
    const result = await upload(session, {
      schema,
      price,
      access: options.access,
      onChain: options.onChain,
      hook: options.hook,
      overwrite,
      replace,
      records,
      onProgress,
      onRecord: ({ name, resource, change }) =>
        settled.set(name, { name, resource, url: `${session.url}/r/${resource}`, change }),
    })
    const order = new Map([...prices.keys()].map((name, place) => [name, place]))
    const placeOf = ({ name }: { name: string }) => order.get(name) ?? order.size
    return { schema, records: [...settled.values()].sort((a, b) => placeOf(a) - placeOf(b)), ...result }
  }

  const { kind, privateColumns, table, sheets } = goods
  const { name: schema, definition, registered } = target
  return {
    ...{ kind, schema, definition, registered, price, count: prices.size, bytes, published },
    ...{
      publicFields: [...publicFields],
      privateColumns,
      preview,
      table,
      sheets,
      warnings: [...warnings],
      publish,
    },
  }
}

type Records = Awaited<ReturnType<Goods['recordsUnder']>>

const without = (records: Records, names: Set<string>): Records =>
  async function* () {
    for await (const record of records()) if (!names.has(record.name.normalize())) yield record
  }

/** Checks the records, and gathers what the plan shows of them. `prices` has each by its name. */
async function surveyRecords(
  session: Session,
  { definition, contentField }: Target,
  records: Records,
  price: bigint,
  note: (text: string) => void,
) {
  const prices = new Map<string, bigint>()
  const publicFields = new Set<string>()
  const preview: SalePlan['preview'] = []
  async function* watched(): AsyncGenerator<RecordInput> {
    for await (const record of records()) {
      const { [contentField]: _, ...fields } = record.fields
      prices.set(record.name.normalize(), BigInt(record.price ?? price))
      if (record.price !== undefined) note('The column "@price" gives rows prices of their own.')
      for (const field of Object.keys(fields)) publicFields.add(field)
      if (preview.length < PREVIEWED) preview.push({ name: record.name, fields })
      yield record
    }
  }
  let bytes = 0
  await validate(session, { definition, records: watched, price: String(price) }, (_, size) => {
    bytes += size
  })
  return { prices, publicFields, preview, bytes }
}
