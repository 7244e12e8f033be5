import { shortestChain, withAncestors } from '@postern/capabilities/chains'
import type { DID } from '@postern/capabilities/scalars'
import { type Shortfall, shown, unauthorized } from '@postern/capabilities/shortfall'
import type { Allowance, DelegationState, Delegations } from '../adapters/dynamodb/delegations.ts'
import type { Context } from '../context.ts'
import type { Identity } from './identity.ts'
import type { ChainLink } from './token.ts'

/** The chains that allow an invocation now, with revoked and used-up links set aside. */
export class Permit {
  readonly #delegations: Delegations
  readonly #first: ChainLink[]
  readonly #shortfalls = new Map<ChainLink, Shortfall>()
  /** Of each counting link's `uses`, those that had one left when last seen. */
  readonly #left = new Map<ChainLink, number[]>()

  private constructor(delegations: Delegations, first: ChainLink[]) {
    this.#delegations = delegations
    this.#first = first
  }

  /** Reads the state of every link in one go, and refuses unless some chain is whole. */
  static async check(
    { delegations, identity }: Pick<Context, 'delegations' | 'identity'>,
    owner: string,
    first: ChainLink[],
  ): Promise<Permit> {
    const permit = new Permit(delegations, first)
    const links = [...withAncestors(first)]
    const states = await delegations.states(
      links.map(({ token, uses }) => ({
        id: token.id,
        counts: uses.length > 0,
        audience: identity.canonical(token.audience),
        grantors: [token.issuer, owner as DID].map(identity.canonical),
      })),
    )
    for (const [i, link] of links.entries()) {
      const state = states[i] as DelegationState
      const text = revocationOf(link, state, identity) ?? revocationOfAll(link, state)
      if (text) permit.#shortfalls.set(link, { link: link.token, reason: 'revoked', text })
      else if (link.uses.length > 0)
        permit.#setLeft(
          link,
          link.uses.filter((uses) => state.used(uses) < uses),
        )
    }
    permit.#chain()
    return permit
  }

  #setLeft(link: ChainLink, left: number[]): void {
    this.#left.set(link, left)
    if (left.length > 0) return
    const uses = link.uses.reduce((sum, more) => sum + more)
    const text = `allows ${uses} ${uses === 1 ? 'use' : 'uses'}, and none is left`
    this.#shortfalls.set(link, { link: link.token, reason: 'exhausted', text })
  }

  /** A chain that counts nothing goes first, so that no use is spent needlessly. */
  #chain(): ChainLink[] {
    const usable = (link: ChainLink) => !this.#shortfalls.has(link)
    const chain =
      shortestChain(this.#first, (link) => usable(link) && link.uses.length === 0) ??
      shortestChain(this.#first, usable)
    if (!chain) throw unauthorized([...this.#shortfalls.values()])
    return chain
  }

  /**
   * Takes one use from each counting link of a chain, before the work, so that concurrent invocations cannot
   * pass the count together. Whatever may have been taken is in `taken`, also when this throws.
   */
  async takeUses(attempt: string, taken: Allowance[]): Promise<void> {
    for (const link of this.#chain()) {
      const [uses, ...others] = this.#left.get(link) ?? []
      if (uses === undefined) continue
      const allowance = { delegation: link.token, uses }
      taken.push(allowance)
      if (await this.#delegations.take(allowance, attempt)) continue
      taken.pop()
      this.#setLeft(link, others)
      await Promise.all(taken.map((other) => this.#delegations.end(other, attempt, 'return')))
      taken.length = 0
      return this.takeUses(attempt, taken)
    }
  }
}

/**
 * A revocation counts where the link passes on the revoker's authority. So when an agent hands on the rights
 * of two publishers in one delegation, neither can end the other's share.
 */
function revocationOf(link: ChainLink, state: DelegationState, { same }: Identity): string | undefined {
  if (state.revokedOutright) return 'was revoked'
  if (state.revokers.length === 0) return undefined
  for (const { token } of withAncestors([link])) {
    if (!state.revokers.some((did) => same(did, token.issuer))) continue
    return token === link.token ? 'was revoked' : `was revoked by ${shown(token.issuer)}`
  }
  return undefined
}

/** Its issuer, or the owner whose authority it passes on, may have ended all that its audience was given. */
function revocationOfAll({ token }: ChainLink, { revokedAll }: DelegationState): string | undefined {
  const id = revokedAll.find((id) => id !== undefined && !token.after.includes(id))
  return (
    id &&
    `was revoked with all that ${shown(token.audience)} was given; a later one must be made with --after ${id}`
  )
}
