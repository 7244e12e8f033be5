import { PosternError } from '@postern/capabilities/errors'
import { concerns, type Demand, judge } from '@postern/capabilities/grant'
import { limits } from '@postern/capabilities/limits'
import { nowSeconds, roughly } from '../clock.ts'
import type { Identity } from './identity.ts'
import { type Shortfall, shown, unauthorized } from './shortfall.ts'
import { pastLimit, type Token } from './token.ts'

/** A delegation that allows the invocation, as far as can be told without the table. */
export interface ChainLink {
  token: Token
  uses: number | undefined
  /** Whether the resource's owner issued it. */
  isRoot: boolean
  /** Its proofs that allow the invocation too, and lead to the owner. */
  parents: ChainLink[]
}

/**
 * Finds the delegations that lead from the invoker to the owner, and gives those issued to the invoker.
 * Each is held against the invocation itself, so its verdict does not depend on the path to it and is
 * reached once: the cost is linear in the size of the graph, whatever its shape.
 */
export function findChains(
  graph: Map<Token, Token[]>,
  invocation: Token,
  demand: Demand,
  service: Identity,
): ChainLink[] {
  const same = (a: string, b: string) => a === b || (service.is(a) && service.is(b))
  const now = nowSeconds()
  const shortfalls: Shortfall[] = []
  const visited = new Map<Token, ChainLink | undefined>()

  function linksAbove(child: Token): ChainLink[] {
    return (graph.get(child) ?? []).flatMap((token) => {
      if (same(token.audience, child.issuer)) return visit(token) ?? []
      const relevant = token.capabilities.some((grant) => concerns(grant, demand.call.can, demand.with))
      const text = `was issued to another key, ${shown(token.audience)}`
      shortfalls.push({ link: token, reason: relevant ? 'audience' : 'unrelated', text })
      return []
    })
  }

  function visit(token: Token): ChainLink | undefined {
    if (visited.has(token)) return visited.get(token)
    const verdict = examine(token, demand, now)
    let link: ChainLink | undefined
    if ('reason' in verdict) shortfalls.push(verdict)
    else {
      const isRoot = same(token.issuer, demand.with)
      const parents = isRoot ? [] : linksAbove(token)
      if (isRoot || parents.length > 0) link = { token, uses: verdict.uses, isRoot, parents }
      else if (token.proofs.length > (graph.get(token)?.length ?? 0) || token.proofs.length === 0) {
        shortfalls.push({
          link: token,
          reason: 'unproven',
          text: `comes with no proof that its issuer may act for ${shown(demand.with)}`,
        })
      }
    }
    visited.set(token, link)
    return link
  }

  const links = linksAbove(invocation)
  if (links.length > 0) return links
  if (shortfalls.length > 0) throw unauthorized(shortfalls)
  throw new PosternError(
    'Unauthorized',
    `${shown(invocation.issuer)} shows no delegation from ${shown(demand.with)}. Act under your own DID, or attach one.`,
    { reason: 'unproven' },
  )
}

function examine(link: Token, demand: Demand, now: number): Shortfall | { uses: number | undefined } {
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
  if (link.expiration <= now)
    return { link, reason: 'time', text: `expired ${roughly(now - link.expiration)} ago` }
  if (link.notBefore !== undefined && link.notBefore > now) {
    return { link, reason: 'time', text: `is not valid for another ${roughly(link.notBefore - now)}` }
  }

  const verdicts = grants.map((grant) => judge(grant, demand))
  const allowances = verdicts.flatMap((verdict) =>
    verdict.shortfall === undefined ? (verdict.uses ?? Number.POSITIVE_INFINITY) : [],
  )
  if (allowances.length === 0) return { link, reason: 'scope', text: verdicts[0]?.shortfall ?? '' }
  if (!link.isSigned()) return { link, reason: 'signature', text: 'is not signed by that key' }
  const uses = Math.max(...allowances)
  return { uses: Number.isFinite(uses) ? uses : undefined }
}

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
    if (link.isRoot) return chain
    if (chain.length === limits.linksPerChain) continue
    for (const parent of link.parents)
      if (usable(parent) && !chains.has(parent)) chains.set(parent, [...chain, parent])
  }
  return undefined
}

export function checkChainLength(first: ChainLink[]): void {
  if (!shortestChain(first, () => true)) throw pastLimit('links a chain', limits.linksPerChain)
}
