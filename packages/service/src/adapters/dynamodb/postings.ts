import type { Table } from './table.ts'

/** Says that one version of a record is in one list. */
export interface Posting {
  place: string
  version: number
}

const SEPARATOR = '\u0001'
const EMPTY_MILLISECONDS = 60_000

/** The list that every record is in. */
export const ALL = 'all'

/**
 * The first format of the search index, an item for each word of each record. Nothing writes it. A record leaves
 * the list of all once a segment holds it, so that list is what remains to be indexed anew.
 */
export class Postings {
  readonly #table: Table
  #emptyUntil = 0

  constructor(table: Table) {
    this.#table = table
  }

  /** The first place that remains, if any does. */
  async firstRemaining(): Promise<string | undefined> {
    if (performance.now() < this.#emptyUntil) return undefined
    const [first] = (await this.read(ALL, { limit: 1 })).postings
    if (!first) this.#emptyUntil = performance.now() + EMPTY_MILLISECONDS
    return first?.place
  }

  /** A run of a list. `last` is the place that it was read to, if more may follow. */
  async read(list: string, range: { from?: string | undefined; to?: string | undefined; limit: number }) {
    const { items, last } = await this.#table.query<{ sk: string }>(`list#${list}`, { ...range, only: '#sk' })
    const postings = items.map(({ sk }): Posting => {
      const cut = sk.lastIndexOf(SEPARATOR)
      return { place: sk.slice(0, cut), version: Number(sk.slice(cut + 1)) }
    })
    return { postings, last: last && postings.at(-1)?.place }
  }

  markIndexed(postings: Posting[]): Promise<void> {
    return this.#table.deleteMany(
      postings.map(({ place, version }) => ({ pk: `list#${ALL}`, sk: place + SEPARATOR + version })),
    )
  }
}
