import type { Entry, Listing } from '@postern/capabilities/answers'
import { isContentKind } from '@postern/capabilities/definition'
import { formatAmount } from '@postern/capabilities/money'
import type { Json } from '@postern/capabilities/record'
import { isMap } from '@postern/capabilities/scalars'
import { formatSizeRange, type SizeRange } from '@postern/capabilities/sizes'
import { oneLine } from '@postern/home/text'
import { clip, facts, fit, formatBytes, formatTime, lengthOf, table } from './layout.ts'
import { mentionPasses } from './passes.ts'

const CONTENT_WORDS = { handle: 'private', file: 'public', encrypted: 'sealed' }

export const formatPrice = (price: string): string => (price === '0' ? 'free' : formatAmount(price))

type Content = { '@type': keyof typeof CONTENT_WORDS; contentType: string; size?: number }

const isContent = (value: unknown): value is Content =>
  isMap(value) && isContentKind(value['@type']) && typeof value.contentType === 'string'

const sizeOf = ({ sizes = {} }: Entry, field: string) =>
  Object.hasOwn(sizes, field) ? sizes[field] : undefined

function typeAndSize({ contentType, size }: Content, range: SizeRange | undefined): string {
  const bytes = typeof size === 'number' ? formatBytes(size) : range && formatSizeRange(range)
  return [contentType, bytes].filter(Boolean).join(', ')
}

function showValue(value: Json, range: SizeRange | undefined): string {
  if (isContent(value)) return `(${CONTENT_WORDS[value['@type']]} content, ${typeAndSize(value, range)})`
  return typeof value === 'string' ? value : JSON.stringify(value)
}

/** What paying would open, such as "audio/mpeg, 3 MB to 10 MB": the named field, or else every private one. */
export const describeContent = (entry: Entry, only?: string): string =>
  Object.entries(entry.fields)
    .flatMap(([field, value]) =>
      isContent(value) && (only === undefined ? value['@type'] !== 'file' : field === only)
        ? typeAndSize(value, sizeOf(entry, field))
        : [],
    )
    .join('; ')

/** A record's plain values in a few words. */
export function summary(fields: Listing['fields']): string {
  const text = Object.values(fields)
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .join(' · ')
  return text.length > 60 ? `${text.slice(0, 59).toWellFormed()}…` : text
}

interface RecordRow {
  owner: string
  schema: string
  name: string
  cells: string[]
}

interface TableOptions {
  /** The terminal's. Without it, every line names its record in full. */
  width: number | undefined
  /** How many of the headings' columns are never left out. */
  fixed: number
  owners?: boolean
}

const WIDEST_CELL = 60
const MOST_FIELDS = 20
const shortDid = (did: string) => `…${did.slice(-8)}`

/** Records by name, then `headings`. In a terminal, DIDs and a schema that all rows share go below the table. */
export function recordTable(headings: string[], rows: RecordRow[], options: TableOptions): string {
  const { width, fixed, owners: withOwners = true } = options
  if (width === undefined || rows.length === 0) {
    const lines = rows.map(({ owner, name, schema, cells }) => [
      ...(withOwners ? [owner] : []),
      name,
      schema,
      ...cells.map((cell, i) => (i < fixed ? cell : clip(cell, WIDEST_CELL))),
    ])
    const labels = headings.map((heading) => clip(heading, WIDEST_CELL))
    return table([...(withOwners ? ['OWNER'] : []), 'NAME', 'SCHEMA', ...labels], lines)
  }
  const owners = withOwners ? [...new Set(rows.map(({ owner }) => owner))] : []
  const schemas = [...new Set(rows.map(({ schema }) => schema))]
  // DIDs that end alike are shown whole, so that nobody can pass for another.
  const label = new Set(owners.map(shortDid)).size === owners.length ? shortDid : String
  const naming = (owner: string, name: string, schema: string) => [
    name,
    ...(schemas.length > 1 ? [schema] : []),
    ...(owners.length > 1 ? [owner] : []),
  ]
  const first = naming('OWNER', 'NAME', 'SCHEMA')
  const lines = [
    [...first, ...headings],
    ...rows.map(({ owner, name, schema, cells }) => [...naming(label(owner), name, schema), ...cells]),
  ]
  const wanted = (lines[0] as string[]).map((_, column) =>
    lines.reduce((most, line) => Math.max(most, lengthOf(clip(line[column] ?? '', WIDEST_CELL))), 0),
  )
  const widths = fit(wanted, first.length + fixed, width)
  const [top = [], ...body] = lines.map((line) =>
    widths.map((most, column) => clip(line[column] ?? '', most)),
  )
  const hidden = headings.slice(widths.length - first.length)
  const below = [
    ...owners.map(
      (owner) => `Owner ${owners.length > 1 && label === shortDid ? `${label(owner)} is ` : ''}${owner}`,
    ),
    ...(schemas.length === 1 ? [`Schema ${schemas[0]}`] : []),
    ...(hidden.length > 0 ? [clip(`No room for: ${hidden.join(', ')}`, width)] : []),
  ]
  return [table(top, body), below.map(oneLine).join('\n')].filter(Boolean).join('\n\n')
}

function cellOf(value: Json | undefined): string {
  if (isContent(value)) return typeAndSize(value, undefined)
  if (Array.isArray(value)) return value.map(cellOf).join(', ')
  return isMap(value) ? JSON.stringify(value) : String(value ?? '')
}

/** Records with their price and a column for each field: the title first, then those that most of them have. */
export function listingTable(records: Listing[], options: Omit<TableOptions, 'fixed'>): string {
  const uses = new Map<string, number>()
  for (const { fields } of records) {
    for (const [field, value] of Object.entries(fields))
      if (value !== null)
        uses.set(field, (uses.get(field) ?? 0) + (/^title$/i.test(field) ? records.length + 1 : 1))
  }
  const shown = [...uses]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MOST_FIELDS)
    .map(([field]) => field)
  const rows = records.map(({ fields, price, ...names }) => ({
    ...names,
    cells: [
      formatPrice(price),
      ...shown.map((field) => (Object.hasOwn(fields, field) ? cellOf(fields[field]) : '')),
    ],
  }))
  // As a field is spelt, which is how --where takes it, and sets it apart from the service's own columns.
  return recordTable(['PRICE', ...shown], rows, { ...options, fixed: 1 })
}

export function describeEntry(entry: Entry): string {
  const about = facts({
    name: entry.name,
    schema: entry.schema,
    owner: entry.owner,
    resource: entry.resource,
    version: `${entry.version}, of ${formatTime(entry.time)}`,
    price: formatPrice(entry.price),
    'for sale': entry.forSale ? 'yes' : entry.removed ? 'no, it was removed' : 'no',
    'paid to': entry.payTo ?? undefined,
    conditions: entry.conditions.text,
    'on chain': entry.onChain && (entry.hook ? `yes, with the hook ${entry.hook}` : 'yes'),
  })
  return `${[about, ...mentionPasses(entry)].join('\n')}\n\n${table(
    ['FIELD', 'VALUE'],
    Object.entries(entry.fields).map(([field, value]) => [field, showValue(value, sizeOf(entry, field))]),
  )}`
}
