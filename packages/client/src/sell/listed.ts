import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { limits } from '@postern/capabilities/limits'
import pMap from 'p-map'
import { search } from '../consume/search.ts'
import { actingFor } from '../delegation/subjects.ts'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import type { Target } from './goods.ts'
import { someOf } from './source.ts'
import type { SellOptions } from './types.ts'

const READS_AT_ONCE = 8

/**
 * Holds the records against those that were published. Gives how many are on sale, and the names of those that
 * the publisher has removed. `prices` has each record by its name.
 */
export async function compareListed(
  session: Session,
  { name: schema, registered, sameSource }: Target,
  prices: Map<string, bigint>,
  { access, relist }: SellOptions,
  note: (text: string) => void,
): Promise<{ published: number; removed: string[] }> {
  if (!registered) return { published: 0, removed: [] }
  const owner = actingFor(session)
  const published = new Set<string>()
  let [repriced, missing] = [0, 0]
  for await (const listed of search(session, { schema, owner, limit: limits.pageSize })) {
    const price = prices.get(listed.name)
    if (price === undefined) {
      missing++
      continue
    }
    published.add(listed.name)
    if (price !== BigInt(listed.price)) repriced++
    if (!access && listed.access.type !== 'paid') throw losesConditions(listed.name)
  }

  async function ifRemoved(name: string): Promise<string[]> {
    const id = resourceId({ owner, schema, name })
    const history = await read(session, 'versions', { id, limit: 1 }).catch((error) =>
      isPosternError(error, 'ResourceNotFound') ? undefined : Promise.reject(error),
    )
    const last = history?.versions[0]
    if (!last?.removed) return []
    if (relist && !access && last.access.type !== 'paid') throw losesConditions(name)
    return [name]
  }
  const unlisted = [...prices.keys()].filter((name) => !published.has(name))
  const removed = (await pMap(unlisted, ifRemoved, { concurrency: READS_AT_ONCE })).flat()

  if (published.size > 0 && !sameSource) {
    note(
      `On sale under ${quote(schema)} already: ${someOf([...published])}. What differs here takes their place, also for those who have bought them. If these are other records, name another schema with -s.`,
    )
  }
  if (repriced > 0) note(`Records that are on sale at another price, and get this one: ${repriced}.`)
  if (missing > 0) note(`Records that are not here, and stay on sale until you remove them: ${missing}.`)
  return { published: published.size, removed }
}

const losesConditions = (name: string) =>
  new PosternError(
    'InvalidArguments',
    `${quote(name)} is on sale under conditions, which this would take away. Give them again with --access, or give --access '{"type": "paid"}'.`,
  )
