import { randomUUID } from 'node:crypto'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { type Key, ordinal, type Table } from './table.ts'

/** Something that the Registry holds. */
export type Subject =
  | { kind: 'schema'; name: string }
  | { kind: 'manifest'; schemaId: Hex; owner: DID }
  | { kind: 'group'; resource: Hex }

/** A list to go through from `last` on, marking all that it leads to. */
export type Survey = { last?: string | undefined } & (
  | { kind: 'schemas' | 'passes' }
  | { kind: 'heads'; schemaId: Hex }
  | { kind: 'sales'; owner: DID }
)

/** Says that the Registry may be behind on something. However often that changes, it has one mark. */
export interface Mark extends Key {
  about: Subject | Survey
  /** Another at each change, so that a mark is not cleared for a state that has passed. */
  change: string
  /** Since when it has waited, in Unix milliseconds. */
  due: string
}

const surveyKey = (registry: Hex) => ({ pk: 'service', sk: `survey#${registry}` })

/** What waits to be anchored. A service with no Registry marks nothing. */
export class Anchors {
  readonly #table: Table
  readonly #isOn: boolean

  constructor(table: Table, isOn: boolean) {
    this.#table = table
    this.#isOn = isOn
  }

  /** To be called after the change is written, in a step that is repeated after a crash. */
  async mark(about: Subject | Survey): Promise<void> {
    if (!this.#isOn) return
    const name = Object.entries(about).flatMap(([key, value]) => (value ? `${key}=${value}` : []))
    await this.#table.update({ pk: `anchor#${name.sort().join('#')}`, sk: 'mark' }, [
      'SET #about = :about, #change = :change, #work = :work, #due = if_not_exists(#due, :due)',
      { about, change: randomUUID(), work: 'anchor', due: ordinal(Date.now()) },
    ])
  }

  /** Up to `limit` of the marks that have waited since `time` or longer, oldest first. */
  async oldest(limit: number, time: number): Promise<Mark[]> {
    const marks: Mark[] = []
    const keys: Key[] = []
    // The index follows the table by a moment, so it may still begin with what was just cleared.
    const readKeys = async () => {
      for (const mark of await this.#table.getMany<Mark>(keys.splice(0)))
        if (mark && Number(mark.due) <= time) marks.push(mark)
    }
    for await (const key of this.#table.due('anchor', time)) {
      if (keys.push(key) + marks.length === limit) await readKeys()
      if (marks.length === limit) break
    }
    await readKeys()
    return marks
  }

  /** The Registry has all that was there at `readAt`. What has changed since then waits from that time. */
  async clear({ pk, sk, change }: Mark, readAt: number): Promise<void> {
    if (await this.#table.delete({ pk, sk }, ['#change = :change', { change }])) return
    await this.#table.update(
      { pk, sk },
      ['SET #due = :due', { due: ordinal(readAt) }],
      ['attribute_exists(#pk)'],
    )
  }

  /** When the last survey for this Registry began, in Unix milliseconds. */
  async surveyedAt(registry: Hex): Promise<number> {
    return (await this.#table.get<{ time: number }>(surveyKey(registry)))?.time ?? 0
  }

  async setSurveyedAt(registry: Hex, time: number): Promise<void> {
    await this.#table.put(surveyKey(registry), { time })
  }
}
