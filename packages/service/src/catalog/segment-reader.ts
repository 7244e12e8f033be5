import type { Segment, Segments } from '../adapters/dynamodb/segments.ts'
import { comparePlaces } from './places.ts'
import { type Directory, ENTRIES_PER_PAGE, type Entry, type Term } from './segment.ts'
import type { TermRange } from './terms.ts'

/** How many of the sorted `items` are before the point that `isBefore` tells of. */
function countBefore<T>(items: T[], isBefore: (item: T) => boolean): number {
  let [low, high] = [0, items.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if (isBefore(items[middle] as T)) low = middle + 1
    else high = middle
  }
  return low
}

/** Looks things up in one segment, and reads only the pages that hold them. */
export class SegmentReader {
  readonly entries: number
  readonly #page: <Page>(number: number) => Promise<Page>
  readonly #directory: Directory

  static async open(segments: Segments, segment: Segment): Promise<SegmentReader> {
    return new SegmentReader(segments, segment, await segments.page<Directory>(segment, 0))
  }

  private constructor(segments: Segments, segment: Segment, directory: Directory) {
    this.entries = segment.entries
    this.#page = (number) => segments.page(segment, number)
    this.#directory = directory
  }

  /** The number of entries before `place`. */
  async countBefore(place: string): Promise<number> {
    const page = countBefore(this.#directory.places, (first) => comparePlaces(first, place) < 0) - 1
    if (page < 0) return 0
    const entries = await this.#page<Entry[]>(1 + page)
    return page * ENTRIES_PER_PAGE + countBefore(entries, ([own]) => comparePlaces(own, place) < 0)
  }

  async placeOf(number: number): Promise<string> {
    const entries = await this.#page<Entry[]>(1 + Math.floor(number / ENTRIES_PER_PAGE))
    return entries[number % ENTRIES_PER_PAGE]?.[0] as string
  }

  /** For each page that may hold terms of the range, in order, a way to read those. */
  pagesOf([first, last]: TermRange): (() => Promise<Term[]>)[] {
    const { terms, places } = this.#directory
    const start = Math.max(0, countBefore(terms, (term) => term <= first) - 1)
    const end = first > last ? 0 : countBefore(terms, (term) => term <= last)
    return terms.slice(start, end).map((_, i) => async () => {
      const page = await this.#page<Term[]>(1 + places.length + start + i)
      return page.slice(
        countBefore(page, ([term]) => term < first),
        countBefore(page, ([term]) => term <= last),
      )
    })
  }

  /** By number, 1 for each entry that has a term in one of the ranges. */
  async having(ranges: TermRange[]): Promise<Uint8Array> {
    const pages = await Promise.all(ranges.flatMap((range) => this.pagesOf(range)).map((read) => read()))
    const marks = new Uint8Array(this.entries)
    for (const page of pages) for (const [, gaps] of page) mark(marks, gaps)
    return marks
  }
}

function mark(marks: Uint8Array, gaps: number[]): void {
  for (let i = 0, number = 0; i < gaps.length; i++) {
    number += gaps[i] as number
    marks[number] = 1
  }
}
