import { hash } from 'node:crypto'
import { PosternError } from '@postern/capabilities/errors'
import { ALL } from '../adapters/dynamodb/postings.ts'
import type { JobContext } from '../context.ts'
import { comparePlaces, past, resourceAt } from './places.ts'
import { type Plan, placeOf, type Query } from './query.ts'
import { indexRecords } from './segment.ts'
import { fold, tokensOf } from './words.ts'

// Records that the first format of the index holds: how they move into segments, and are found until then.

type Needs = Pick<JobContext, 'postings' | 'segments' | 'records'>

const POSTINGS_AT_ONCE = 1000

/**
 * Indexes one run of them, and gives the place to go on from, if any. It can be cut off or run twice, since an
 * entry may be in two segments. An upload meanwhile indexes its own version, which outdates the one read here.
 */
export async function reindexFrom(
  { postings, segments, records }: Needs,
  from: string | undefined,
): Promise<string | undefined> {
  const page = await postings.read(ALL, { from, limit: POSTINGS_AT_ONCE })
  const resources = [...new Set(page.postings.map(({ place }) => resourceAt(place)))]
  const current = (await records.findMany(resources)).filter((record) => record !== undefined)
  await indexRecords(segments, current)
  // A posting that is ahead of its record is from an upload that has yet to be rolled forward.
  const versions = new Map(current.map(({ resource, version }) => [resource, version]))
  await postings.markIndexed(
    page.postings.filter(({ place, version }) => version <= (versions.get(resourceAt(place)) ?? 0)),
  )
  return page.last && past(page.last)
}

/** The shortest list that is sure to hold every record with the query's words as they are typed. */
function listFor({ q = '', prefix, schema, owner }: Query, { order }: Plan): string {
  if (order === 'name')
    return `catalogue:${hash('sha256', JSON.stringify([schema, owner]), 'base64url').slice(0, 22)}`
  const words = /[ーʼ]/.test(fold(q)) ? [] : tokensOf(fold(q)).flatMap(({ parts }) => parts)
  const [longest] = words.slice(0, prefix === 'true' ? -1 : undefined).sort((a, b) => b.length - a.length)
  return longest ? `word:${longest}` : owner ? `owner:${owner}` : schema ? `schema:${schema}` : ALL
}

/** Places after `last` that no segment may have yet. With `reach`, there are more beyond that place. */
export async function awaitingIndex(
  { postings, records }: Needs,
  query: Query,
  plan: Plan,
  last: string | undefined,
): Promise<{ places: string[]; reach?: string | undefined }> {
  const remaining = await postings.firstRemaining()
  if (remaining === undefined) return { places: [] }
  const { order, prices } = plan
  const listedInOrder = order === 'name' || order === 'price'
  const [from] = [
    ...(listedInOrder && last !== undefined ? [past(last)] : []),
    ...(order === 'name' ? [] : [remaining, prices.from]),
  ].sort((a, b) => comparePlaces(b, a))
  const to = order === 'name' ? undefined : prices.to
  if (from && to && comparePlaces(from, to) > 0) return { places: [] }
  const page = await postings.read(listFor(query, plan), { from, to, limit: POSTINGS_AT_ONCE })
  const places = page.postings.map(({ place }) => place)
  if (listedInOrder) return { places, reach: page.last }
  if (page.last) {
    throw new PosternError(
      'ServiceUnavailable',
      'The search index is being rebuilt, and cannot sort so many records that way yet. Sort by price, or try again in a few minutes.',
    )
  }
  const current = await records.findMany(places.map(resourceAt))
  return { places: current.flatMap((record) => (record && placeOf(plan, record)) ?? []) }
}
