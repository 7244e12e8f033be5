import type { DID, Hex } from '@postern/capabilities/scalars'
import { LRUCache } from 'lru-cache'
import { ABSENT, type Table } from './table.ts'

const holderKey = (resource: Hex, holder: DID) => ({ pk: `holder#${resource}#${holder}`, sk: 'claim' })

/** Claims. They hold no time, group size or root: each of those would narrow down whose payment it was. */
export class Claims {
  readonly #table: Table
  /** A claim is never taken back, so one that was seen need not be read again. */
  readonly #seen = new LRUCache<string, true>({ max: 10_000 })

  constructor(table: Table) {
    this.#table = table
  }

  /** Whether the purchase behind `nullifier` is now this holder's. It is false if another holder has it. */
  async add(resource: Hex, nullifier: string, holder: DID): Promise<boolean> {
    const key = { pk: `nullifier#${resource}#${nullifier}`, sk: 'claim' }
    const taken = await this.#table.put(key, { holder }, [
      'attribute_not_exists(#pk) OR #holder = :holder',
      { holder },
    ])
    if (taken) await this.#table.put(holderKey(resource, holder), {}, ABSENT)
    return taken
  }

  /** Whether the holder's claim is now this ticket's. It is false, for good, if the holder had one without it. */
  addByTicket(resource: Hex, holder: DID, ticket: Hex): Promise<boolean> {
    return this.#table.put(holderKey(resource, holder), { ticket }, [
      'attribute_not_exists(#pk) OR #ticket = :ticket',
      { ticket },
    ])
  }

  /** The holder's claim, with the ticket that made it, if one did. */
  find(resource: Hex, holder: DID): Promise<{ ticket?: Hex } | undefined> {
    return this.#table.get(holderKey(resource, holder))
  }

  async has(resource: Hex, holder: DID): Promise<boolean> {
    const { pk } = holderKey(resource, holder)
    if (!this.#seen.has(pk) && (await this.find(resource, holder))) this.#seen.set(pk, true)
    return this.#seen.has(pk)
  }
}
