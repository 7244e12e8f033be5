import { type Access, childrenOf, conditionsIn } from '@postern/capabilities/access'
import type { ConditionDescription } from '@postern/capabilities/answers'
import { PosternError, quote } from '@postern/capabilities/errors'
import { deepEqual, describeIssues } from '@postern/capabilities/parse'
import { LRUCache } from 'lru-cache'
import * as z from 'zod'
import type { Circumstances, Condition, ContractCall } from './condition.ts'
import { free } from './free.ts'
import { paid } from './paid.ts'

/** Conditions that read the chain load on first use. */
const BUILT_IN: Record<string, () => Condition | Promise<Condition>> = {
  paid: () => paid,
  free: () => free,
  allowlist: async () => (await import('./allowlist.ts')).allowlist,
  window: async () => (await import('./window.ts')).window,
  erc20: async () => (await import('./erc20.ts')).erc20,
  erc721: async () => (await import('./erc721.ts')).erc721,
  erc1155: async () => (await import('./erc1155.ts')).erc1155,
  predicate: async () => (await import('./predicate.ts')).predicate,
}

/** The kinds of condition that this service knows: the built-in ones and the operator's own. */
export class Conditions {
  readonly call: ContractCall
  readonly #kinds = new Map(Object.entries(BUILT_IN))
  readonly #details = new LRUCache<string, Promise<object>>({ max: 500, ttl: 60_000 })

  constructor(own: Condition[], call: ContractCall) {
    this.call = call
    for (const condition of own) {
      if (this.types.includes(condition.type)) {
        throw new PosternError(
          'InvalidConfiguration',
          `There is already a condition named ${quote(condition.type)}. Give yours another type.`,
        )
      }
      this.#kinds.set(condition.type, () => condition)
    }
  }

  get types(): string[] {
    return [...this.#kinds.keys(), 'all', 'any']
  }

  /** Refuses an access that has an unknown condition, or one with wrong parameters. */
  async check(access: Access): Promise<void> {
    const refuse = (cause: string) =>
      new PosternError('InvalidAccess', `${cause}. Correct the access and upload again.`)
    for (const condition of conditionsIn(access)) {
      const kind = await this.#kinds.get(condition.type)?.()
      if (!kind)
        throw refuse(`There is no condition ${quote(condition.type)}; there are ${this.types.join(', ')}`)
      try {
        kind.parse(condition)
        if (!deepEqual(JSON.parse(JSON.stringify(condition)), condition))
          throw new Error('every value must be plain JSON')
      } catch (error) {
        throw refuse(
          `In the ${kind.type} condition, ${error instanceof z.ZodError ? describeIssues(error) : (error as Error).message}`,
        )
      }
    }
  }

  /** A condition that the operator has since taken away is met by nobody. */
  async isMet(condition: Access, circumstances: Omit<Circumstances, 'call'>): Promise<boolean> {
    const kind = await this.#kinds.get(condition.type)?.()
    return (await kind?.isMet(kind.parse(condition), { ...circumstances, call: this.call })) === true
  }

  /** What it takes to meet `access`, completing "Needs …". */
  async needs(access: Access, record: { price: string }, nested = false): Promise<string> {
    const children = childrenOf(access)
    if (!children) {
      const kind = await this.#kinds.get(access.type)?.()
      return (
        kind?.needs(kind.parse(access), record) ??
        `${quote(access.type)}, which this service no longer offers`
      )
    }
    const parts = await Promise.all(children.map((child) => this.needs(child, record, true)))
    const text = parts.join(access.type === 'all' ? ' and ' : ', or ')
    return nested && parts.length > 1 ? `(${text})` : text
  }

  /** A contract's account of itself is left out if the chain does not answer. Access never rests on it. */
  async describe(access: Access, record: { price: string }): Promise<ConditionDescription> {
    const described = { type: access.type, text: `Needs ${await this.needs(access, record)}.` }
    const children = childrenOf(access)
    if (children) {
      const of = await Promise.all(children.map((child) => this.describe(child, record)))
      return { ...described, wallet: of.some(({ wallet }) => wallet), of }
    }
    const kind = await this.#kinds.get(access.type)?.()
    return { wallet: kind?.wallet ?? false, ...(kind && (await this.#detailsOf(kind, access))), ...described }
  }

  /** Anyone can read a record, so this is cached: reads must not use up the RPC that payments need. */
  async #detailsOf(kind: Condition, condition: Access): Promise<object | undefined> {
    if (!kind.details) return undefined
    const key = JSON.stringify(condition)
    const details = this.#details.get(key) ?? kind.details(kind.parse(condition), this.call)
    if (!this.#details.has(key)) this.#details.set(key, details)
    return details.catch(() => {
      this.#details.delete(key)
      return undefined
    })
  }
}
