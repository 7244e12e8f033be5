import type { Hex } from '@postern/capabilities/scalars'
import type { Table } from './table.ts'

/** Says that one version of a record is in one list. `place` orders the list and names the resource. */
export interface Posting {
  list: string
  place: string
  version: number
}

const SEPARATOR = '\u0001'

/** Prices sort by their length first, so that their text sorts as their value does. */
const priceKey = (price: string) => `${String(price.length).padStart(2, '0')}${price}`

type Placed = { name: string; resource: Hex; price: string }

export const placeByName = ({ name, resource }: Placed): string => name + SEPARATOR + resource
export const placeByPrice = (record: Placed): string => `${priceKey(record.price)} ${placeByName(record)}`
export const resourceAt = (place: string): Hex => place.split(SEPARATOR)[1] as Hex

/** A bound that lies after the postings of every version at `place`, and before the next place. */
export const past = (place: string): string => `${place}\u0002`

/** The first and last place that a range of prices can have. */
export const priceBounds = (min?: string, max?: string) => ({
  from: min && priceKey(min),
  to: max && `${priceKey(max)}!`,
})

/** Orders places as DynamoDB does, by their UTF-8 bytes. */
export const comparePlaces = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b))

const partition = (list: string) => `list#${list}`
const keyOf = ({ list, place, version }: Posting) => ({
  pk: partition(list),
  sk: place + SEPARATOR + version,
})
const placeOf = (sk: string) => sk.slice(0, sk.lastIndexOf(SEPARATOR))

/**
 * The search index. Since a posting names a version, adding or removing one late can never undo a later
 * upload: at worst it leaves a posting that no current record answers to.
 */
export class Postings {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  add(postings: Posting[]): Promise<void> {
    return this.#table.putMany(postings.map(keyOf))
  }

  remove(postings: Posting[]): Promise<void> {
    return this.#table.deleteMany(postings.map(keyOf))
  }

  /** A run of a list's places, each once. `last` is how far it was read, if more may follow. */
  async read(list: string, range: { from: string | undefined; to: string | undefined; limit: number }) {
    const { items, last } = await this.#table.query<{ sk: string }>(partition(list), {
      ...range,
      only: '#sk',
    })
    return { places: [...new Set(items.map(({ sk }) => placeOf(sk)))], last: last && placeOf(last) }
  }
}
