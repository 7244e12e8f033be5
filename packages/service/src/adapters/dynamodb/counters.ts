import type { Table } from './table.ts'

const keyOf = (id: string) => ({ pk: `rate#${id}`, sk: 'count' })

/** What the instances of the service have counted together. A write whose answer was lost may count twice. */
export class Counters {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  /** Whether there was room under `limit`. The counter can go once `expires` has passed, in Unix seconds. */
  async add(id: string, amount: number, limit: number, expires: number): Promise<boolean> {
    if (amount > limit) return false
    return this.#table.update(
      keyOf(id),
      ['SET #expires = :expires ADD #count :amount', { expires, amount }],
      ['attribute_not_exists(#count) OR #count <= :room', { room: limit - amount }],
    )
  }

  /** It never fails: a count that stays too high is forgotten with its period. */
  async subtract(id: string, amount: number): Promise<void> {
    await this.#table
      .update(keyOf(id), ['ADD #count :less', { less: -amount }], ['#count >= :amount', { amount }])
      .catch(() => {})
  }
}
