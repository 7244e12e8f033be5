import { ABSENT, type Table } from './table.ts'

const keyOf = (id: string) => ({ pk: `invocation#${id}`, sk: 'seen' })

/** Long after an invocation has expired by anyone's clock, its mark can go. */
const MARGIN_SECONDS = 24 * 60 * 60

/** Marks of the invocations that have acted, or may have. */
export class Replays {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  /** Whether this is the first copy to arrive. */
  mark(id: string, attempt: string, expiration: number): Promise<boolean> {
    return this.#table.put(keyOf(id), { expires: expiration + MARGIN_SECONDS, attempt }, ABSENT)
  }

  /** Takes back this attempt's own mark, never that of a copy which arrived since. */
  async unmark(id: string, attempt: string): Promise<void> {
    await this.#table.delete(keyOf(id), ['#attempt = :attempt', { attempt }])
  }
}
