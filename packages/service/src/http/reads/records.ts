import { PosternError, quote } from '@postern/capabilities/errors'
import { FIELD_FILTER, type RecordVersion } from '@postern/capabilities/reads'
import { hasPrivateContent } from '@postern/capabilities/record'
import { toNfc } from '@postern/capabilities/scalars'
import { badCursor, fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import { type StoredRecord, toListing } from '../../adapters/dynamodb/records.ts'
import { search } from '../../catalog/search.ts'
import { blobOf, linkTo } from '../../content/link.ts'
import { whyNotForSale } from '../../payment/terms.ts'
import { redirect } from '../message.ts'
import { DEFAULT_PAGE_SIZE, jsonRead, type Read } from './read.ts'

export const records = jsonRead<'records'>(
  async (context, { limit = DEFAULT_PAGE_SIZE, cursor, ...filters }, { query }) => {
    const values = [...new URLSearchParams(query)]
      .filter(([key]) => key.startsWith(FIELD_FILTER))
      .map(([key, value]): [string, string] => [key.slice(FIELD_FILTER.length), value])
    if (values.flat().some((text) => toNfc(text) === undefined)) {
      throw new PosternError(
        'InvalidArguments',
        'A field filter has hundreds of combining marks in a row, which no record has. Correct it.',
      )
    }
    const { found, last } = await search(context, { ...filters, values }, limit, fromCursor(cursor))
    return { records: found, ...toCursor(last) }
  },
)

const ALL_PUBLIC = 'Open to anyone, since nothing in it is private.'

export const resource = jsonRead<'resource'>(async ({ records, accounts, conditions }, { id }) => {
  const record = toListing(await records.get(id))
  const [payTo, described] = await Promise.all([
    accounts.payTo(record.owner),
    conditions.describe(record.access, record),
  ])
  return {
    ...record,
    payTo: payTo ?? null,
    forSale: whyNotForSale(record, payTo) === undefined,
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
