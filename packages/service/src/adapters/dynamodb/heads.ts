import type { DID, Hex } from '@postern/capabilities/scalars'
import { after, ordinal, type Table, unchanged } from './table.ts'

/** The newest manifest of one publisher under one schema. Writing it is what commits an upload. */
export interface Head {
  owner: DID
  schemaId: Hex
  manifest: string
  /** The manifest's sequence number. */
  revision: number
  records: number
  /** The manifest's time, in Unix milliseconds. Heads from before the sort by time lack it. */
  published?: number
  /** Set until the records and the search index have caught up with this manifest. */
  work?: 'manifest'
  /** Meanwhile, how many of its changes they have caught up with. */
  indexed?: number
}

const partition = (schemaId: Hex) => `heads#${schemaId}`
export const keyOf = ({ schemaId, owner }: Pick<Head, 'schemaId' | 'owner'>) => ({
  pk: partition(schemaId),
  sk: owner,
})

export class Heads {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  get(schemaId: Hex, owner: DID): Promise<Head | undefined> {
    return this.#table.get(keyOf({ schemaId, owner }))
  }

  /** Whether `next` took the place of `previous`. */
  advance(previous: Head | undefined, next: Head): Promise<boolean> {
    return this.#table.put(
      keyOf(next),
      { ...next, work: 'manifest', due: ordinal(Date.now()) },
      unchanged(previous),
    )
  }

  async markProgress(head: Head, indexed: number): Promise<void> {
    await this.#table.update(keyOf(head), ['SET #indexed = :indexed', { indexed }], unchanged(head))
  }

  async markIndexed(head: Head): Promise<void> {
    await this.#table.update(keyOf(head), ['REMOVE #work, #due, #indexed'], unchanged(head))
  }

  list(schemaId: Hex, limit: number, last?: string) {
    return this.#table.query<Head>(partition(schemaId), { from: last && after(last), limit })
  }
}
