import type { Access } from '@postern/capabilities/access'
import type { Listing } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { ordinal, type Table } from './table.ts'

/** One version of a record. */
export interface StoredRecord extends Listing {
  /** The conditions under which it was last on sale. They keep holding for its buyers. */
  soldUnder?: Access
  /** Prices below today's that it was on sale at, rising, each with when it last was, in Unix seconds. */
  lowerPrices?: { price: string; until: number }[]
  /** `time` in milliseconds, where it is known. It orders uploads of the same second. */
  published?: number
}

export const toListing = ({
  soldUnder: _,
  published: __,
  lowerPrices: ___,
  ...listing
}: StoredRecord): Listing => listing

/** An item's keys and its other attributes. */
const ITEM_BYTES = 160

/** DynamoDB counts a unit for each kilobyte that is begun. */
export const writeUnitsOf = (record: StoredRecord): number =>
  Math.ceil((Buffer.byteLength(JSON.stringify(record)) + ITEM_BYTES) / 1024)

type Item = { json: string }
const fromItem = (item: Item): StoredRecord => JSON.parse(item.json)
const partition = (resource: Hex) => `record#${resource}`
const currentKey = (resource: Hex) => ({ pk: partition(resource), sk: 'current' })
/** Sorts after the current version. */
const firstKey = (resource: Hex) => ({ pk: partition(resource), sk: 'first' })
const versionKey = (resource: Hex, version: number) => ({ pk: `versions#${resource}`, sk: ordinal(version) })

/**
 * Records by resource, rolled forward from the manifests. A first version has a key of its own, and counts while
 * there is no current one. So it can be written in a batch, with no condition, and undo nothing if it comes late.
 */
export class Records {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  async get(resource: Hex): Promise<StoredRecord> {
    const [item] = (await this.#table.query<Item>(partition(resource), { limit: 1 })).items
    if (item) return fromItem(item)
    throw new PosternError(
      'ResourceNotFound',
      'There is no such record. Check the publisher, the schema and the name.',
    )
  }

  async findMany(resources: Hex[]): Promise<(StoredRecord | undefined)[]> {
    const items = await this.#table.getMany<Item>(
      resources.flatMap((one) => [currentKey(one), firstKey(one)]),
    )
    return resources.map((_, i) => {
      const item = items[2 * i] ?? items[2 * i + 1]
      return item && fromItem(item)
    })
  }

  addFirstVersions(records: StoredRecord[]): Promise<void> {
    return this.#table.putMany(
      records.map((record) => ({ ...firstKey(record.resource), json: JSON.stringify(record) })),
    )
  }

  /** Makes `record` the current version, unless that or a later one already is. */
  async advance(record: StoredRecord): Promise<void> {
    const { resource, version } = record
    await this.#table.put(currentKey(resource), { version, json: JSON.stringify(record) }, [
      'attribute_not_exists(#pk) OR #version < :version',
      { version },
    ])
  }

  /** Keeps versions that are about to be replaced. */
  archive(records: StoredRecord[]): Promise<void> {
    return this.#table.putMany(
      records.map((record) => ({
        ...versionKey(record.resource, record.version),
        json: JSON.stringify(record),
      })),
    )
  }

  async findArchived(wanted: { resource: Hex; version: number }[]): Promise<StoredRecord[]> {
    const items = await this.#table.getMany<Item>(
      wanted.map(({ resource, version }) => versionKey(resource, version)),
    )
    return items.filter((item) => item !== undefined).map(fromItem)
  }

  /** Archived versions below `version`, newest first. */
  async history(resource: Hex, version: number, limit: number): Promise<StoredRecord[]> {
    const { pk, sk } = versionKey(resource, version)
    return (await this.#table.query<Item>(pk, { before: sk, descending: true, limit })).items.map(fromItem)
  }
}
