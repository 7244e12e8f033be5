import type { Hex } from '@postern/capabilities/scalars'
import type { Table } from './table.ts'

/** Says that one version of a record is in one list. `position` orders the list and names the version. */
export interface Posting {
  list: string
  position: string
}

const SEPARATOR = '\u0001'

/** Prices sort by their length first, so that their text sorts as their value does. */
const priceKey = (price: string) => `${String(price.length).padStart(2, '0')}${price}`

type Version = { name: string; resource: Hex; version: number; price: string }

export const positionByName = ({ name, resource, version }: Version): string =>
  [name, resource, version].join(SEPARATOR)
export const positionByPrice = (record: Version): string =>
  `${priceKey(record.price)} ${positionByName(record)}`

/** The first and last position that a range of prices can have. */
export const priceBounds = (min?: string, max?: string) => ({
  from: min && priceKey(min),
  to: max && `${priceKey(max)}!`,
})

export function versionAt(position: string): { resource: Hex; version: number } {
  const [, resource, version] = position.split(SEPARATOR)
  return { resource: resource as Hex, version: Number(version) }
}

/** Orders positions as DynamoDB does, by their UTF-8 bytes. */
export const comparePositions = (a: string, b: string): number =>
  Buffer.compare(Buffer.from(a), Buffer.from(b))

const keyOf = ({ list, position }: Posting) => ({ pk: `list#${list}`, sk: position })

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

  async read(list: string, range: { from: string | undefined; to: string | undefined; limit: number }) {
    const { pk } = keyOf({ list, position: '' })
    const { items, last } = await this.#table.query<{ sk: string }>(pk, { ...range, only: '#sk' })
    return { positions: items.map(({ sk }) => sk), last }
  }
}
