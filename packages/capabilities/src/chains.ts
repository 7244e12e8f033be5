import type { Link } from '@ucanto/interface'
import { roughly } from './duration.ts'
import { PosternError } from './errors.ts'
import { concerns, type Demand, type Grant, judge } from './grant.ts'
import { limits } from './limits.ts'
import type { DID } from './scalars.ts'
import { type Shortfall, shown, unauthorized } from './shortfall.ts'

/** An invocation or a delegation. */
export interface Ucan {
  cid: Link
  issuer: DID
  audience: DID
  capabilities: Grant[]
  expiration: number
  notBefore: number | undefined
  proofs: Link[]
  isSigned(): boolean
}

/** A delegation that allows the invocation, as far as can be told without the table. */
export interface ChainLink<Token extends Ucan> {
  token: Token
  /** The `uses` of each of its capabilities that allow the invocation, or none if one of those counts nothing. */
  uses: number[]
  /** How many links its shortest chain has: 1 if the resource's owner issued it. */
  length: number
  /** Its proofs that allow the invocation too, and lead to the owner. */
  parents: ChainLink<Token>[]
}

/**
 * Finds the delegations that lead from the invoker to the owner, and gives those issued to the invoker.
 * Each is held against the invocation itself, so its verdict does not depend on the path to it and is
 * reached once: the cost is linear in the size of the graph, whatever its shape. A signature is checked
 * last, once all above it holds.
 */
export function findChains<Token extends Ucan>(
  request: { proofsOf(token: Token): Token[] },
  invocation: Token,
  demand: Demand,
  { same }: { same(a: string, b: string): boolean },
  now = Math.floor(Date.now() / 1000),
): ChainLink<Token>[] {
  const shortfalls: Shortfall[] = []
  const visited = new Map<Token, ChainLink<Token> | undefined>()
  const misaddressed = new Set<Token>()
  const fallsShort = (link: Token, reason: Shortfall['reason'], text: string) =>
    void shortfalls.push({ link, reason, text })

  function linksAbove(child: Token): ChainLink<Token>[] {
    const links: ChainLink<Token>[] = []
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

  function visit(token: Token): ChainLink<Token> | undefined {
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

function examine(link: Ucan, demand: Demand, now: number): Shortfall | { uses: number[] } {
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
export function withAncestors<Token extends Ucan>(links: ChainLink<Token>[]): Set<ChainLink<Token>> {
  const all = new Set(links)
  for (const link of all) for (const parent of link.parents) all.add(parent)
  return all
}

/** The shortest chain from one of `first` to the owner that has only `usable` links. */
export function shortestChain<Token extends Ucan>(
  first: ChainLink<Token>[],
  usable: (link: ChainLink<Token>) => boolean,
): ChainLink<Token>[] | undefined {
  const chains = new Map(first.filter(usable).map((link) => [link, [link]]))
  for (const [link, chain] of chains) {
    if (link.length === 1) return chain
    if (chain.length === limits.linksPerChain) continue
    for (const parent of link.parents)
      if (usable(parent) && !chains.has(parent)) chains.set(parent, [...chain, parent])
  }
  return undefined
}
