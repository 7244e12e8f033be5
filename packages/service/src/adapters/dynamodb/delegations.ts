import { createHash, randomBytes } from 'node:crypto'
import type { DID } from '@postern/capabilities/scalars'
import type { Table } from './table.ts'

interface Delegation {
  id: string
  expiration: number
}

/** A delegation's allowance of `uses`. Its capabilities with the same number share one count. */
export interface Allowance {
  delegation: Delegation
  uses: number
}

/** A link of a chain, as far as its state goes. */
interface Link {
  id: string
  /** Whether its uses are to be read. */
  counts: boolean
  audience: DID
  /** Who could have revoked all that was given to its audience. */
  grantors: DID[]
}

export interface DelegationState {
  /** For each of its `grantors`, the id of their last revocation of everything, if there was one. */
  revokedAll: (string | undefined)[]
  revokers: DID[]
  /** Whether it is revoked whoever's authority it passes on. */
  revokedOutright: boolean
  /** How many are taken of its allowance of `uses`. */
  used(uses: number): number
}

type Item = { revokers?: Set<DID>; outright?: boolean; revocation?: string } & Record<`used${number}`, number>

const revocationKey = (id: string) => ({ pk: `delegation#${id}`, sk: 'revoked' })
const usesKey = (id: string) => ({ pk: `delegation#${id}`, sk: 'uses' })
const audienceKey = (revoker: DID, audience: DID) => ({
  pk: `audience#${createHash('sha256').update(`${revoker} ${audience}`).digest('base64url')}`,
  sk: 'revoked',
})

/** Past this many a delegation is revoked outright, so that nobody can fill its item to keep a revoker out. */
const MAX_REVOKERS = 8
const MARGIN_SECONDS = 30 * 24 * 60 * 60
/** In the year 2514. */
const NEVER = 2 ** 34

/** Long after a delegation has expired, what is kept of it can go. */
const expiryOf = ({ expiration }: Delegation) => Math.min(Math.max(expiration, 0) + MARGIN_SECONDS, NEVER)

/** Revocations and counts of use, by the id of a delegation. They are read afresh for every invocation. */
export class Delegations {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  async revoke(delegation: Delegation, revoker: DID): Promise<void> {
    const [key, expires] = [revocationKey(delegation.id), expiryOf(delegation)]
    const added = await this.#table.update(
      key,
      ['SET #expires = :expires ADD #revokers :revokers', { expires, revokers: new Set([revoker]) }],
      [
        'attribute_not_exists(#revokers) OR size(#revokers) < :most OR contains(#revokers, :revoker)',
        { most: MAX_REVOKERS, revoker },
      ],
    )
    if (!added) await this.#table.update(key, ['SET #outright = :outright', { outright: true }])
  }

  /** Gives the revocation's id. It is kept for good, since what it ends may never expire. */
  async revokeAll(revoker: DID, audience: DID): Promise<string> {
    const revocation = randomBytes(8).toString('hex')
    await this.#table.put(audienceKey(revoker, audience), { revocation })
    return revocation
  }

  /** The state of each link, in one read. */
  async states(links: Link[]): Promise<DelegationState[]> {
    const keys = links.map(({ id, counts, audience, grantors }) => [
      revocationKey(id),
      (counts ? usesKey : revocationKey)(id),
      ...grantors.map((grantor) => audienceKey(grantor, audience)),
    ])
    const items = await this.#table.getMany<Item>(keys.flat())
    return keys.map(({ length }) => {
      const [revoked, counted, ...audiences] = items.splice(0, length)
      return {
        revokedAll: audiences.map((item) => item?.revocation),
        revokers: [...(revoked?.revokers ?? [])],
        revokedOutright: revoked?.outright ?? false,
        used: (uses) => counted?.[`used${uses}`] ?? 0,
      }
    })
  }

  /** Takes one use for `attempt`, if one is left. The attempt is noted, so that a repeat takes no second one. */
  async take({ delegation, uses }: Allowance, attempt: string): Promise<boolean> {
    const [key, used] = [usesKey(delegation.id), `#used${uses}`]
    const taken = await this.#table.update(
      key,
      [
        `SET #expires = :expires ADD ${used} :one, #running :attempts`,
        { expires: expiryOf(delegation), one: 1, attempts: new Set([attempt]) },
      ],
      [
        `(attribute_not_exists(${used}) OR ${used} < :uses) AND NOT contains(#running, :attempt)`,
        { uses, attempt },
      ],
    )
    return taken || ((await this.#table.get<{ running?: Set<string> }>(key))?.running?.has(attempt) ?? false)
  }

  /** Ends an attempt, and keeps its use or gives it back. */
  async end({ delegation, uses }: Allowance, attempt: string, use: 'keep' | 'return'): Promise<void> {
    await this.#table.update(
      usesKey(delegation.id),
      [
        `ADD #used${uses} :change DELETE #running :attempts`,
        { change: use === 'keep' ? 0 : -1, attempts: new Set([attempt]) },
      ],
      ['contains(#running, :attempt)', { attempt }],
    )
  }
}
