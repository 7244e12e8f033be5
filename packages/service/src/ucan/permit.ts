import type { Allowance, Delegations } from '../store/delegations.ts'
import { type ChainLink, checkChainLength, shortestChain, withAncestors } from './chains.ts'
import { type Shortfall, shown, unauthorized } from './shortfall.ts'

/** The chains that allow an invocation now, with revoked and used-up links set aside. */
export class Permit {
  readonly #delegations: Delegations
  readonly #first: ChainLink[]
  readonly #shortfalls = new Map<ChainLink, Shortfall>()

  private constructor(delegations: Delegations, first: ChainLink[]) {
    this.#delegations = delegations
    this.#first = first
  }

  /** Reads the state of every link in one go, and refuses unless some chain is whole. */
  static async check(delegations: Delegations, first: ChainLink[]): Promise<Permit> {
    checkChainLength(first)
    const permit = new Permit(delegations, first)
    const links = [...withAncestors(first)]
    const states = await delegations.states(links.map(({ token, uses }) => ({ id: token.id, uses })))
    for (const [i, link] of links.entries()) {
      const { revokers = [], used = 0 } = states[i] ?? {}
      // A revocation counts where the revoker's authority is what the link passes on.
      const revoker = revokers.find((did) =>
        [...withAncestors([link])].some(({ token }) => token.issuer === did),
      )
      if (revoker) {
        const text = revoker === link.token.issuer ? 'was revoked' : `was revoked by ${shown(revoker)}`
        permit.#shortfalls.set(link, { link: link.token, reason: 'revoked', text })
      } else if (link.uses !== undefined && used >= link.uses) permit.#exhaust(link)
    }
    permit.#chain()
    return permit
  }

  #exhaust(link: ChainLink): void {
    const text = `allows ${link.uses} ${link.uses === 1 ? 'use' : 'uses'}, and none is left`
    this.#shortfalls.set(link, { link: link.token, reason: 'exhausted', text })
  }

  /** A chain that counts nothing goes first, so that no use is spent needlessly. */
  #chain(): ChainLink[] {
    const usable = (link: ChainLink) => !this.#shortfalls.has(link)
    const chain =
      shortestChain(this.#first, (link) => usable(link) && link.uses === undefined) ??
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
      if (link.uses === undefined) continue
      const allowance = { id: link.token.id, uses: link.uses }
      taken.push(allowance)
      if (await this.#delegations.take(allowance, attempt)) continue
      this.#exhaust(link)
      await Promise.all(taken.splice(0).map((other) => this.#delegations.end(other, attempt, 'return')))
      return this.takeUses(attempt, taken)
    }
  }
}
