import type { Listing } from '@postern/capabilities/answers'
import type { DID } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import { badCursor } from '../adapters/dynamodb/cursor.ts'
import { toListing } from '../adapters/dynamodb/records.ts'
import type { JobContext } from '../context.ts'
import { candidatesIn } from './candidates.ts'
import { comparePlaces, resourceAt } from './places.ts'
import { isPlaceIn, placeOf, planOf, type Query } from './query.ts'
import { awaitingIndex } from './reindex.ts'
import { SegmentReader } from './segment-reader.ts'
import { ALL_OWNERS, terms } from './terms.ts'

type Needs = Pick<JobContext, 'postings' | 'segments' | 'records'>

/** A page takes a bounded amount of work. What is left of it goes into the cursor. */
const MAX_ROUNDS = 10
const CANDIDATES_PER_ROUND = 100
const MAX_ANSWER_CHARACTERS = 1 << 20

const openAll = async ({ segments }: Needs) =>
  Promise.all((await segments.list()).map((segment) => SegmentReader.open(segments, segment)))

/**
 * One page of the records that match, after the place `last`. It gives the place to go on from, if any. A record
 * that changes meanwhile is neither missed nor repeated, unless the change moves it in the order.
 */
export async function search(
  context: Needs,
  query: Query,
  limit: number,
  last?: string,
): Promise<{ found: Listing[]; last?: string }> {
  const plan = planOf(query)
  if (last !== undefined && !isPlaceIn(plan, last)) throw badCursor()
  // In this order, since a record joins a segment before it leaves those that wait.
  const { places: waiting, reach } = await awaitingIndex(context, query, plan, last)
  const sources = await Promise.all((await openAll(context)).map((reader) => candidatesIn(reader, plan)))

  const found: Listing[] = []
  let characters = 0
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const count = round === 0 ? limit + 1 : CANDIDATES_PER_ROUND
    const suggested = await Promise.all(sources.map((next) => next(last, count)))
    const places = [...new Set([...waiting, ...suggested.flat()])]
      .filter((place) => comparePlaces(place, last ?? '') > 0 && comparePlaces(place, reach ?? place) <= 0)
      .sort(comparePlaces)
      .slice(0, count)
    const current = await context.records.findMany(places.map(resourceAt))
    for (const [i, place] of places.entries()) {
      // The index only suggests. An entry may be left over from an earlier version, or be early for a new one.
      const record = current[i]
      if (record && placeOf(plan, record) === place) {
        if (found.length === limit || characters > MAX_ANSWER_CHARACTERS) return { found, last }
        characters += JSON.stringify(record).length
        found.push(toListing(record))
      }
      last = place
    }
    if (places.length < count) return { found, last: reach }
  }
  return { found, last }
}

/** One page of those who list any record, by DID. */
export async function listPublishers(context: Needs, limit: number, last?: string) {
  const [first, end] = ALL_OWNERS
  const from = last === undefined ? first : `${terms.owner(last)}\u0000`
  const suggested = await Promise.all(
    (await openAll(context)).map(async (reader) => {
      const own: string[] = []
      for (const read of reader.pagesOf([from, end])) {
        if (own.length > limit) break
        own.push(...(await read()).map(([term]) => term.slice(first.length)))
      }
      return own as DID[]
    }),
  )
  const owners = [...new Set(suggested.flat())].sort()
  const page = owners.slice(0, limit)
  const lists = async (owner: DID) => {
    const { found, last } = await search(context, { owner, filters: [] }, 1)
    return found.length > 0 || last !== undefined ? [owner] : []
  }
  const found = (await pMap(page, lists, { concurrency: 16 })).flat()
  return { found, last: owners.length > limit ? page.at(-1) : undefined }
}
