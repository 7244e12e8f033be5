import type { Call } from './abilities.ts'
import { opensWithoutPaying, PAID } from './access.ts'
import { isContentKind } from './definition.ts'
import { BLOB_URI } from './record.ts'
import { isMap } from './scalars.ts'

/**
 * What an invocation touches, in the terms that limits speak of. It is worked out once, so that checking
 * a link costs the same for one record as for a thousand.
 */
export interface Reach {
  schema?: string
  /** The first and last name in sorted order. A prefix of both is a prefix of all. */
  names?: [string, string]
  prices?: [lowest: bigint, highest: bigint]
  /** Whether some content would open to someone who has not paid. */
  opensUnpaid?: boolean
  field?: string
  /** URIs in the publisher's stores, sorted. */
  stores?: string[]
}

function extremes<T extends string | bigint>(values: T[]): [T, T] {
  const sorted = values.toSorted((a, b) => Number(a > b) - Number(a < b))
  return [sorted[0] as T, sorted.at(-1) as T]
}

/** `record` is what the call's `resource` names, for the abilities that take one. */
export function reachOf(call: Call, record?: { schema: string; name: string }): Reach {
  const ofRecord: Reach = record ? { schema: record.schema, names: [record.name, record.name] } : {}
  switch (call.can) {
    case 'schema/register':
      return { schema: call.nb.name, names: [call.nb.name, call.nb.name] }
    case 'publish/upload':
      return reachOfUpload(call.nb)
    case 'publish/remove':
      return { schema: call.nb.schema, names: extremes(call.nb.names) }
    case 'publish/blob/begin':
    case 'publish/blob/finish':
      return { schema: call.nb.schema, names: extremes(call.nb.blobs.map(({ name }) => name)) }
    case 'consume/register':
      return { ...ofRecord, prices: extremes([BigInt(call.nb.authorization.value)]) }
    case 'content/fetch':
      return { ...ofRecord, field: call.nb.field }
    default:
      return ofRecord
  }
}

function reachOfUpload(nb: Extract<Call, { can: 'publish/upload' }>['nb']): Reach {
  const prices = extremes(nb.records.map((record) => BigInt(record.price ?? nb.price)))
  const stores: string[] = []
  let publishesStoreObject = false
  for (const value of nb.records.flatMap(({ fields }) => Object.values(fields))) {
    if (!isMap(value) || !isContentKind(value['@type'])) continue
    if (typeof value.uri !== 'string' || value.uri.startsWith(BLOB_URI)) continue
    stores.push(value.uri)
    // An object in a store may be another record's paid content, and a `file` field is public.
    publishesStoreObject ||= value['@type'] === 'file'
  }
  return {
    schema: nb.schema,
    names: extremes(nb.records.map(({ name }) => name)),
    prices,
    opensUnpaid: publishesStoreObject || opensWithoutPaying(nb.access ?? PAID, prices[0]),
    stores: stores.sort(),
  }
}
