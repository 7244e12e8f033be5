import type { Call } from './abilities.ts'
import { opensWithoutPaying, PAID } from './access.ts'
import { isContentKind } from './definition.ts'
import { BLOB_URI } from './record.ts'
import { isMap } from './scalars.ts'

/**
 * What an invocation touches, in the terms that limits speak of. It is worked out once, so that checking
 * a link costs the same for one record as for a thousand.
 */
export interface Scope {
  schema?: string
  /** The first and last name in sorted order. A prefix of both is a prefix of all. */
  names?: [string, string]
  prices?: [lowest: bigint, highest: bigint]
  /** Whether the access would open a record to someone who has not paid. */
  opensUnpaid?: boolean
  /** Whether a public `file` would show an object of a store, which may be another record's paid content. */
  showsStoreObject?: boolean
  field?: string
  /** URIs in the publisher's stores, sorted. */
  stores?: string[]
}

function extremes<T extends string | bigint>(values: T[]): [T, T] {
  const sorted = values.toSorted((a, b) => Number(a > b) - Number(a < b))
  return [sorted[0] as T, sorted.at(-1) as T]
}

/**
 * `record` is what the call's `resource` names, for the abilities that take one. There is no default case: an
 * ability that sets a price or opens content and does not say so here would escape every price limit.
 */
export function scopeOf(call: Call, record?: { schema: string; name: string }): Scope {
  const ofRecord: Scope = record ? { schema: record.schema, names: [record.name, record.name] } : {}
  switch (call.can) {
    case 'schema/register':
      return { schema: call.nb.name, names: [call.nb.name, call.nb.name] }
    case 'publish/upload':
      return scopeOfUpload(call.nb)
    case 'publish/remove':
      return { schema: call.nb.schema, names: extremes(call.nb.names) }
    case 'publish/blob/begin':
    case 'publish/blob/finish':
      return { schema: call.nb.schema, names: extremes(call.nb.blobs.map(({ name }) => name)) }
    case 'consume/register':
      return { ...ofRecord, prices: extremes([BigInt(call.nb.authorization.value)]) }
    case 'content/fetch':
      return { ...ofRecord, field: call.nb.field }
    case 'consume/status':
    case 'consume/claim':
    case 'pass/redeem':
      return ofRecord
    // No limit could keep a pass from giving records away, so a narrowed delegation never grants these two.
    case 'pass/offer':
    case 'pass/withdraw':
    case 'account/openings':
    case 'consume/purchases':
    case 'account/configure':
    case 'account/sales':
    case 'ucan/revoke':
    case 'ucan/revoke-all':
    case 'operator/admit':
    case 'operator/open':
      return {}
  }
}

function scopeOfUpload(nb: Extract<Call, { can: 'publish/upload' }>['nb']): Scope {
  const prices = extremes(nb.records.map((record) => BigInt(record.price ?? nb.price)))
  const stores: string[] = []
  let showsStoreObject = false
  for (const value of nb.records.flatMap(({ fields }) => Object.values(fields))) {
    if (!isMap(value) || !isContentKind(value['@type'])) continue
    if (typeof value.uri !== 'string' || value.uri.startsWith(BLOB_URI)) continue
    stores.push(value.uri)
    showsStoreObject ||= value['@type'] === 'file'
  }
  return {
    schema: nb.schema,
    names: extremes(nb.records.map(({ name }) => name)),
    prices,
    opensUnpaid: opensWithoutPaying(nb.access ?? PAID, prices[0]),
    showsStoreObject,
    stores: stores.sort(),
  }
}
