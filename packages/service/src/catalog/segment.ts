import type { Head } from '../adapters/dynamodb/heads.ts'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import type { Segment, Segments } from '../adapters/dynamodb/segments.ts'
import { chunks } from '../base/concurrency.ts'
import { comparePlaces, placeByPrice, placeOfRemoved } from './places.ts'
import { termsOf } from './terms.ts'

// A segment indexes some versions of some records. Its entries are numbered in the order of their places by price,
// and each of its terms has the numbers of the entries that it is in. Page 0 is the directory; then come the
// pages of entries, and then those of terms.

export type Entry = [place: string, version: number]
/** Each number is stored as its distance from the one before, which compresses well. */
export type Term = [term: string, gaps: number[]]

/** What each page begins with. */
export interface Directory {
  places: string[]
  terms: string[]
}

export const ENTRIES_PER_PAGE = 256
/** With the largest term that a segment can have, this keeps a page far below the size of an item. */
const TERM_PAGE_WEIGHT = 48_000
/** Records are indexed in runs of about this much JSON, which bounds the memory that it takes. */
const CHARACTERS_PER_SEGMENT = 1 << 20

export const byPlace = ([a]: Entry, [b]: Entry): number => comparePlaces(a, b)

/** Stores `entries`, which are in order, and for each term the numbers of its entries, which are too. */
export function writeSegment(
  segments: Segments,
  {
    entries,
    numbers,
    ...facts
  }: { entries: Entry[]; numbers: Map<string, number[]> } & Pick<Segment, 'outdates' | 'upload'>,
  replaced?: Segment[],
): Promise<void> {
  const entryPages = chunks(entries, ENTRIES_PER_PAGE)
  const termPages: Term[][] = []
  let weight = entries.reduce((sum, [place]) => sum + Buffer.byteLength(place), 0)
  let room = 0
  for (const term of [...numbers.keys()].sort()) {
    const own = numbers.get(term) as number[]
    const more = term.length + 6 + 3 * own.length
    if (more > room) {
      termPages.push([])
      room = TERM_PAGE_WEIGHT
    }
    termPages.at(-1)?.push([term, own.map((number, i) => number - (i === 0 ? 0 : (own[i - 1] as number)))])
    room -= more
    weight += more
  }
  const firstOf = (page: Entry[] | Term[]) => page[0]?.[0] as string
  const directory: Directory = {
    places: entryPages.map(firstOf),
    terms: termPages.map(firstOf),
  }
  const pages = [directory, ...entryPages, ...termPages]
  return segments.add({ weight, entries: entries.length, ...facts }, pages, replaced)
}

/**
 * Makes these versions findable. A removed one gets an entry too, by which merges drop the earlier ones. `head` is
 * that of their upload, if they are not current yet.
 */
export async function indexRecords(segments: Segments, records: StoredRecord[], head?: Head): Promise<void> {
  const upload = head && { schemaId: head.schemaId, owner: head.owner, revision: head.revision }
  let run: StoredRecord[] = []
  let characters = 0
  for (const [i, record] of records.entries()) {
    run.push(record)
    characters += JSON.stringify(record.fields).length
    if (characters < CHARACTERS_PER_SEGMENT && i < records.length - 1) continue
    const contents = contentsOf(run)
    await writeSegment(segments, { ...contents, upload: contents.outdates > 0 ? upload : undefined })
    run = []
    characters = 0
  }
}

function contentsOf(records: StoredRecord[]) {
  const placed = records
    .map((record) => {
      const entry: Entry = [
        record.removed ? placeOfRemoved(record.resource) : placeByPrice(record),
        record.version,
      ]
      return { record, entry }
    })
    .sort((a, b) => byPlace(a.entry, b.entry))
  const numbers = new Map<string, number[]>()
  for (const [number, { record }] of placed.entries()) {
    for (const term of termsOf(record)) {
      const own = numbers.get(term)
      if (own) own.push(number)
      else numbers.set(term, [number])
    }
  }
  const outdates = records.filter(({ version }) => version > 1).length
  return { entries: placed.map(({ entry }) => entry), numbers, outdates }
}
