import { PosternError } from '@postern/capabilities/errors'
import { concerns, type Demand, judge } from '@postern/capabilities/grant'
import { limits } from '@postern/capabilities/limits'
import { nowSeconds, roughly } from '../base/clock.ts'
import type { Identity } from './identity.ts'
import type { Request } from './request.ts'
import { type Shortfall, shown, unauthorized } from './shortfall.ts'
import type { Token } from './token.ts'

/** A delegation that allows the invocation, as far as can be told without the table. */
export interface ChainLink {
  token: Token
  /** The `uses` of each of its capabilities that allow the invocation, or none if one of those counts nothing. */
  uses: number[]
  /** How many links its shortest chain has: 1 if the resource's owner issued it. */
  length: number
  /** Its proofs that allow the invocation too, and lead to the owner. */
  parents: ChainLink[]
}

/**
 * Finds the delegations that lead from the invoker to the owner, and gives those issued to the invoker.
 * Each is held against the invocation itself, so its verdict does not depend on the path to it and is
 * reached once: the cost is linear in the size of the graph, whatever its shape. A signature is checked
 * last, once all above it holds.
 */
export function findChains(
  request: Request,
  invocation: Token,
  demand: Demand,
  { same }: Identity,
): ChainLink[] {
  const now = nowSeconds()
  const shortfalls: Shortfall[] = []
  const visited = new Map<Token, ChainLink | undefined>()
  const misaddressed = new Set<Token>()
  const fallsShort = (link: Token, reason: Shortfall['reason'], text: string) =>
    void shortfalls.push({ link, reason, text })

  function linksAbove(child: Token): ChainLink[] {
    const links: ChainLink[] = []
    for (const token of request.proofsOf(child)) {
      if (!same(token.audience, child.issuer)) {
        misaddressed.add(token)
        continue
      }
      if (!visited.has(token)) visited.set(token, visit(token))
      const link = visited.get(token)
      if (link) links.push(link)
    }
    return links
  }

  function visit(token: Token): ChainLink | undefined {
    const verdict = examine(token, demand, now)
    if ('reason' in verdict) return void shortfalls.push(verdict)
    const isRoot = same(token.issuer, demand.with)
    const parents = isRoot ? [] : linksAbove(token)
    if (!isRoot && parents.length === 0) {
      if (token.proofs.length > 0 && token.proofs.length === request.proofsOf(token).length) return undefined
      return fallsShort(
        token,
        'unproven',
        `comes with no proof that its issuer may act for ${shown(demand.with)}`,
      )
    }
    const length = isRoot ? 1 : 1 + Math.min(...parents.map((parent) => parent.length))
    if (length > limits.linksPerChain)
      return fallsShort(token, 'length', `is past the limit of ${limits.linksPerChain} links a chain`)
    if (!token.isSigned()) return fallsShort(token, 'signature', 'is not signed by that key')
    return { token, uses: verdict.uses, length, parents }
  }

  const links = linksAbove(invocation)
  if (links.length > 0) return links
  for (const token of misaddressed) {
    const relevant = token.capabilities.some((grant) => concerns(grant, demand.call.can, demand.with))
    fallsShort(
      token,
      relevant ? 'audience' : 'unrelated',
      `was issued to another key, ${shown(token.audience)}`,
    )
  }
  if (shortfalls.length > 0) throw unauthorized(shortfalls)
  throw new PosternError(
    'Unauthorized',
    `${shown(invocation.issuer)} shows no delegation from ${shown(demand.with)}. Act under your own DID, or attach one.`,
    { reason: 'unproven' },
  )
}

function examine(link: Token, demand: Demand, now: number): Shortfall | { uses: number[] } {
  const { can } = demand.call
  const grants = link.capabilities.filter((grant) => concerns(grant, can, demand.with))
  if (grants.length === 0) {
    const abilities = link.capabilities.filter((grant) => concerns({ ...grant, can }, can, demand.with))
    const text =
      abilities.length > 0
        ? `allows ${abilities
            .slice(0, 5)
            .map((grant) => shown(grant.can))
            .join(', ')}, not ${can}`
        : `gives no rights over ${shown(demand.with)}`
    return { link, reason: 'unrelated', text }
  }
  // Unlike an invocation, a delegation gets no allowance for clock skew: "until Friday" means just that.
  const untimely = (words: (span: string) => string, seconds: number): Shortfall => {
    const clock =
      seconds > limits.clockSkewSeconds ? '' : ` by the service's clock, which says ${isoTime(now)}`
    return { link, reason: 'time', text: words(roughly(seconds)) + clock }
  }
  const { expiration, notBefore = now } = link
  if (expiration <= now) return untimely((span) => `expired ${span} ago`, now - expiration)
  if (notBefore > now) return untimely((span) => `is not valid for another ${span}`, notBefore - now)

  const verdicts = grants.map((grant) => judge(grant, demand))
  const uses = new Set(verdicts.flatMap((verdict) => (verdict.shortfall === undefined ? [verdict.uses] : [])))
  if (uses.size === 0) return { link, reason: 'scope', text: verdicts[0]?.shortfall ?? '' }
  return { uses: uses.has(undefined) ? [] : ([...uses] as number[]) }
}

const isoTime = (seconds: number) => new Date(seconds * 1000).toISOString()

/** `links` and every link above them. */
export function withAncestors(links: ChainLink[]): Set<ChainLink> {
  const all = new Set(links)
  for (const link of all) for (const parent of link.parents) all.add(parent)
  return all
}

/** The shortest chain from one of `first` to the owner that has only `usable` links. */
export function shortestChain(
  first: ChainLink[],
  usable: (link: ChainLink) => boolean,
): ChainLink[] | undefined {
  const chains = new Map(first.filter(usable).map((link) => [link, [link]]))
  for (const [link, chain] of chains) {
    if (link.length === 1) return chain
    if (chain.length === limits.linksPerChain) continue
    for (const parent of link.parents)
      if (usable(parent) && !chains.has(parent)) chains.set(parent, [...chain, parent])
  }
  return undefined
}
