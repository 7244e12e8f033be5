import type { DID } from '@postern/capabilities/scalars'
import type { Table } from './table.ts'

/** A delegation's allowance of `uses`. Its capabilities with the same number share one count. */
export interface Allowance {
  id: string
  uses: number
}

const revocationKey = (id: string) => ({ pk: `delegation#${id}`, sk: 'revoked' })
const usesKey = ({ id, uses }: Allowance) => ({ pk: `delegation#${id}`, sk: `uses#${uses}` })

/** Revocations and counts of use, by the id of a delegation. They are read afresh for every invocation. */
export class Delegations {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  async revoke(id: string, revoker: DID): Promise<void> {
    await this.#table.update(revocationKey(id), ['ADD #revokers :revokers', { revokers: new Set([revoker]) }])
  }

  /** For each link, who revoked it and how many of its uses are taken. */
  async states(
    links: { id: string; uses: number | undefined }[],
  ): Promise<{ revokers: DID[]; used: number }[]> {
    const keys = links.flatMap(({ id, uses }) => [
      revocationKey(id),
      uses === undefined ? revocationKey(id) : usesKey({ id, uses }),
    ])
    const items = await this.#table.getMany<{ revokers?: Set<DID>; used?: number }>(keys)
    return links.map((_, i) => ({
      revokers: [...(items[2 * i]?.revokers ?? [])],
      used: items[2 * i + 1]?.used ?? 0,
    }))
  }

  /** Takes one use for `attempt`, if one is left. The attempt is noted, so that a repeat takes no second one. */
  async take(allowance: Allowance, attempt: string): Promise<boolean> {
    const key = usesKey(allowance)
    const taken = await this.#table.update(
      key,
      ['ADD #used :one, #running :attempts', { one: 1, attempts: new Set([attempt]) }],
      [
        '(attribute_not_exists(#used) OR #used < :uses) AND NOT contains(#running, :attempt)',
        { uses: allowance.uses, attempt },
      ],
    )
    return taken || ((await this.#table.get<{ running?: Set<string> }>(key))?.running?.has(attempt) ?? false)
  }

  /** Ends an attempt, and keeps its use or gives it back. */
  async end(allowance: Allowance, attempt: string, use: 'keep' | 'return'): Promise<void> {
    await this.#table.update(
      usesKey(allowance),
      [
        'ADD #used :change DELETE #running :attempts',
        { change: use === 'keep' ? 0 : -1, attempts: new Set([attempt]) },
      ],
      ['contains(#running, :attempt)', { attempt }],
    )
  }
}
