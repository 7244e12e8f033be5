import type { PassTerms } from '@postern/capabilities/answers'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'

/**
 * Whether a pass is for this record, whether or not either can be had today. A record that has cost `maxPrice` or
 * less at any time since the offer stays covered, so that raising prices strands no ticket.
 */
export function covers(
  { owner, schema, prefix = '', maxPrice, time }: PassTerms,
  record: StoredRecord,
): boolean {
  if (record.owner !== owner || record.schema !== schema || !record.name.startsWith(prefix)) return false
  if (maxPrice === undefined) return true
  const earlier = record.lowerPrices?.filter(({ until }) => until > time) ?? []
  return [record, ...earlier].some(({ price }) => BigInt(price) <= BigInt(maxPrice))
}
