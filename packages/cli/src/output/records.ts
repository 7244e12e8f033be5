import { isContentKind } from '@postern/capabilities/definition'
import { formatAmount } from '@postern/capabilities/money'
import type { Entry, Listing } from '@postern/capabilities/reads'
import type { Json } from '@postern/capabilities/record'
import { isMap } from '@postern/capabilities/scalars'
import { facts, formatTime, table } from './layout.ts'

const CONTENT_WORDS = { handle: 'private', file: 'public', encrypted: 'sealed' }

export const formatPrice = (price: string): string => (price === '0' ? 'free' : formatAmount(price))

function showValue(value: Json): string {
  if (!isMap(value) || !isContentKind(value['@type']))
    return typeof value === 'string' ? value : JSON.stringify(value)
  return `(${CONTENT_WORDS[value['@type']]} content, ${value.contentType})`
}

/** A record's plain values in a few words. */
export function summary(fields: Listing['fields']): string {
  const text = Object.values(fields)
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .join(' · ')
  return text.length > 60 ? `${text.slice(0, 59).toWellFormed()}…` : text
}

export const listingTable = (records: Listing[], { owners }: { owners: boolean }): string =>
  table(
    [...(owners ? ['OWNER'] : []), 'NAME', 'SCHEMA', 'PRICE', 'FIELDS'],
    records.map(({ owner, name, schema, price, fields }) => [
      ...(owners ? [owner] : []),
      name,
      schema,
      formatPrice(price),
      summary(fields),
    ]),
  )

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
  })
  return `${about}\n\n${table(
    ['FIELD', 'VALUE'],
    Object.entries(entry.fields).map(([field, value]) => [field, showValue(value)]),
  )}`
}
