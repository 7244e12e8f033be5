import { LRUCache } from 'lru-cache'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import type { Context } from '../context.ts'

/** By resource and manifest, which together fix a record's whole history. */
const lastRemovals = new LRUCache<string, number>({ max: 5000 })

const PAGE = 100

/** Whether the record has been removed since `record` was its version. Listing it again does not undo that. */
export async function isWithdrawn(
  { records }: Pick<Context, 'records'>,
  current: StoredRecord,
  record: StoredRecord,
): Promise<boolean> {
  if (current.removed || record.removed) return true
  if (record.version >= current.version - 1) return false
  const key = `${current.resource} ${current.manifest}`
  let last = lastRemovals.get(key)
  for (let below = current.version; last === undefined; ) {
    const page = await records.history(current.resource, below, PAGE)
    below = page.at(-1)?.version ?? 1
    last = page.find(({ removed }) => removed)?.version ?? (below === 1 ? 0 : undefined)
  }
  lastRemovals.set(key, last)
  return record.version <= last
}
