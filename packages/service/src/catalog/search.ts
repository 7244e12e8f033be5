import type { Listing, ParamsOf } from '@postern/capabilities/reads'
import {
  comparePlaces,
  past,
  placeByName,
  placeByPrice,
  priceBounds,
  resourceAt,
} from '../adapters/dynamodb/postings.ts'
import { toListing } from '../adapters/dynamodb/records.ts'
import { chunks } from '../base/concurrency.ts'
import type { JobContext } from '../context.ts'
import { lists, listsOf, wordsOf } from './terms.ts'

type Needs = Pick<JobContext, 'postings' | 'records'>

export interface Query extends Omit<ParamsOf<'records'>, 'cursor' | 'limit'> {
  values: [field: string, value: string][]
}

/** A page takes a bounded amount of work. What is left of it goes into the cursor. */
const MAX_ROUNDS = 10
const MAX_LISTS_READ = 6
const POSTINGS_PER_ROUND = 100
const MAX_ANSWER_CHARACTERS = 1 << 20

/** The lists that a match is in, the likeliest to be short first. */
function listsFor(words: string[], { values, owner, schema }: Query): string[] {
  return [
    ...new Set([
      ...words.toSorted((a, b) => b.length - a.length).map(lists.word),
      ...values.map(([field, value]) => lists.value(field, value)),
      ...(owner ? [lists.owner(owner)] : []),
      ...(schema ? [lists.schema(schema)] : []),
    ]),
  ]
}

/**
 * One page of the records that match, after the place `last`. It gives the place to go on from, if any. A place
 * names no version, so a record that changes meanwhile is neither missed nor repeated, unless its price moves it.
 */
export async function search(
  { postings, records }: Needs,
  query: Query,
  limit: number,
  last?: string,
): Promise<{ found: Listing[]; last?: string }> {
  const { schema, owner, minPrice, maxPrice } = query
  const found: Listing[] = []
  const words = wordsOf(query.q ?? '')
  if (query.q?.trim() && words.length === 0) return { found }
  const required = listsFor(words, query)
  const needsTerms = words.length + query.values.length > 0
  const byName = schema && owner && !needsTerms && !minPrice && !maxPrice
  const placeOf = byName ? placeByName : placeByPrice
  const sources = byName
    ? [lists.catalogue(schema, owner)]
    : required.length > 0
      ? required.slice(0, MAX_LISTS_READ)
      : [lists.all]
  const { from: first, to } = priceBounds(minPrice, maxPrice)

  let characters = 0
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const from = last !== undefined && comparePlaces(last, first ?? '') >= 0 ? past(last) : first
    if (from && to && comparePlaces(from, to) > 0) return { found }
    const size = sources.length === 1 ? limit - found.length + 1 : POSTINGS_PER_ROUND + 1
    const { candidates, reach } = intersect(
      await Promise.all(sources.map((list) => postings.read(list, { from, to, limit: size }))),
    )

    for (const batch of chunks(candidates, Math.max(limit - found.length + 1, 25))) {
      const current = await records.findMany(batch.map(resourceAt))
      for (const [i, place] of batch.entries()) {
        // The index only suggests. A posting may be left over from an earlier version, or be early for a new one.
        const record = current[i]
        if (!record || record.removed || placeOf(record) !== place) continue
        if ((needsTerms || sources.length > 1) && !isInAll(record, required)) continue
        if (found.length === limit || characters > MAX_ANSWER_CHARACTERS) return { found, last }
        characters += JSON.stringify(record).length
        found.push(toListing(record))
        last = place
      }
    }
    if (reach === undefined) return { found }
    last = reach
    if (found.length === limit) break
  }
  return { found, last }
}

function isInAll(record: Listing, required: string[]): boolean {
  const own = listsOf(record)
  return required.every((list) => own.has(list))
}

/**
 * The list that reaches furthest is the sparsest, so it gives the candidates. The others rule out what they
 * can, as far as they were read. `reach` is absent once that list has ended.
 */
function intersect(pages: { places: string[]; last: string | undefined }[]) {
  const [driver, ...others] = pages.toSorted((a, b) =>
    a.last === undefined || b.last === undefined
      ? Number(b.last === undefined) - Number(a.last === undefined)
      : comparePlaces(b.last, a.last),
  )
  let candidates = driver?.places ?? []
  for (const { places, last } of others) {
    const present = new Set(places)
    candidates = candidates.filter(
      (place) => present.has(place) || (last !== undefined && comparePlaces(place, last) > 0),
    )
  }
  return { candidates, reach: driver?.last }
}
