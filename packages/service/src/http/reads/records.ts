import type { RecordVersion } from '@postern/capabilities/answers'
import { PosternError, quote } from '@postern/capabilities/errors'
import { filterNamed } from '@postern/capabilities/filters'
import { hasPrivateContent } from '@postern/capabilities/record'
import { toNfc } from '@postern/capabilities/scalars'
import { badCursor, fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import { type StoredRecord, toListing } from '../../adapters/dynamodb/records.ts'
import type { Filter } from '../../catalog/query.ts'
import { listPublishers, search } from '../../catalog/search.ts'
import { refuseUnknown } from '../../catalog/unknown.ts'
import { blobOf, linkTo } from '../../content/link.ts'
import { sizesOf } from '../../content/sizes.ts'
import { payBefore, whyNotForSale } from '../../payment/terms.ts'
import { redirect } from '../message.ts'
import { entryUrlOf } from '../x402/terms.ts'
import { passesFor } from './passes.ts'
import { DEFAULT_PAGE_SIZE, jsonRead, type Read } from './read.ts'

function filtersIn(query: string): Filter[] {
  const filters = [...new URLSearchParams(query)].flatMap(([key, value]) => {
    const named = filterNamed(key)
    // Forms send a bound that was left blank. A blank value is one that a field can have.
    return named && (value !== '' || named.operator === 'field') ? { ...named, value } : []
  })
  if (filters.some(({ field, value }) => toNfc(field) === undefined || toNfc(value) === undefined)) {
    throw new PosternError(
      'InvalidArguments',
      'A field filter has hundreds of combining marks in a row, which no record has. Correct it.',
    )
  }
  if (filters.every(({ field }) => field !== '')) return filters
  throw new PosternError('InvalidArguments', 'A filter names no field. Write it as field.<name>=<value>.')
}

export const records = jsonRead<'records'>(
  async (context, { limit = DEFAULT_PAGE_SIZE, cursor, ...params }, request) => {
    const query = { ...params, filters: filtersIn(request.query) }
    const { found, last } = await search(context, query, limit, fromCursor(cursor))
    if (found.length === 0 && cursor === undefined) await refuseUnknown(context, query)
    return { records: found, ...toCursor(last) }
  },
)

export const publishers = jsonRead<'publishers'>(async (context, { limit = DEFAULT_PAGE_SIZE, cursor }) => {
  const { found, last } = await listPublishers(context, limit, fromCursor(cursor))
  return { publishers: found.map((did) => ({ did })), ...toCursor(last) }
})

const ALL_PUBLIC = 'Open to anyone, since nothing in it is private.'

export const resource = jsonRead<'resource'>(async (context, { id }, request) => {
  const { records, accounts, conditions } = context
  const stored = await records.get(id)
  const record = toListing(stored)
  const [account, described, sizes, passes] = await Promise.all([
    accounts.get(record.owner),
    conditions.describe(record.access, record),
    sizesOf(context, record),
    passesFor(context, stored),
  ])
  const { payTo } = account
  return {
    ...record,
    payTo: payTo ?? null,
    sizes,
    passes,
    forSale: whyNotForSale(context, record, payTo) === undefined,
    x402: await entryUrlOf(context, request, record, account),
    payBefore: payBefore(context, record),
    conditions: hasPrivateContent(record.fields) ? described : { ...described, text: ALL_PUBLIC },
  }
})

const toVersion = ({
  fields,
  price,
  access,
  version,
  removed,
  manifest,
  time,
}: StoredRecord): RecordVersion => ({ fields, price, access, version, removed, manifest, time })

export const versions = jsonRead<'versions'>(
  async ({ records }, { id, limit = DEFAULT_PAGE_SIZE, cursor }) => {
    const current = await records.get(id)
    const below = Number(fromCursor(cursor) ?? current.version + 1)
    if (!Number.isInteger(below) || below < 1 || below > current.version + 1) throw badCursor()
    const page = below > current.version ? [current] : []
    if (page.length < limit)
      page.push(...(await records.history(id, Math.min(below, current.version), limit - page.length)))
    const oldest = page.at(-1)?.version ?? 1
    return { versions: page.map(toVersion), ...toCursor(oldest > 1 ? String(oldest) : undefined) }
  },
)

export const file: Read<'file'> = async (context, { id, field }) => {
  const record = await context.records.get(id)
  const blob = record.removed ? undefined : await blobOf(context, record, field)
  if (blob?.kind === 'file') return redirect((await linkTo(context, blob)).url)
  throw new PosternError(
    'FieldNotFound',
    `The record has no public file in ${quote(field)}. Private content comes through content/fetch.`,
  )
}
