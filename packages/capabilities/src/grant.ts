import { encode } from '@ipld/dag-cbor'
import { equals } from 'multiformats/bytes'
import type * as z from 'zod'
import { type Ability, type Call, capabilities } from './abilities.ts'
import { PAID } from './access.ts'
import { withoutUndefined } from './capability.ts'
import { Limits } from './caveats.ts'
import { quote } from './errors.ts'
import { formatAmount } from './money.ts'
import { describeIssues } from './parse.ts'
import { isMap } from './scalars.ts'
import type { Scope } from './scope.ts'

/** One capability of a delegation, as its issuer wrote it. */
export interface Grant {
  can: string
  with: string
  nb?: unknown
}

/** What an invocation asks for. */
export interface Demand {
  call: Call
  with: string
  scope: Scope
}

/** Whether `pattern` (`*`, `publish/*` or an ability) includes the ability `can`. */
export const includesAbility = (pattern: string, can: string): boolean =>
  pattern === can || pattern === '*' || (pattern.endsWith('/*') && can.startsWith(pattern.slice(0, -1)))

/** Whether `grant` speaks of this ability and resource at all, whatever its pins and limits. */
export const concerns = (grant: Grant, can: string, subject: string): boolean =>
  (grant.with === subject || grant.with === 'ucan:*') && includesAbility(grant.can, can)

/** Whether an ability, or all under a pattern, is granted only by a delegation with no pin and no limit. */
export const isWholeOnly = (can: string): boolean =>
  /^(account\/|operator\/|pass\/(offer|withdraw)$)/.test(can)

export type Verdict = { shortfall: string } | { shortfall?: undefined; uses: number | undefined }

/**
 * Holds one link's pins and limits against the invocation itself, never against the link below it, so
 * that no link in between can widen or replace anything. A shortfall completes "The delegation …".
 */
export function judge(grant: Grant, { call, scope }: Demand): Verdict {
  const terms = termsOf(grant, call.can)
  if (typeof terms === 'string') return { shortfall: terms }
  if (!terms) return { uses: undefined }
  const shortfall =
    missedPin(terms.pins, call) ??
    ungivenHook(terms.pins, call) ??
    evadedPrice(terms.pins, scope) ??
    passedLimit(terms.limits, scope)
  return shortfall ? { shortfall } : { uses: terms.limits.uses }
}

/** A narrowed grant's pins and limits; or why it cannot grant the ability at all; or null if it is not narrowed. */
type Terms = { pins: [key: string, value: unknown][]; limits: z.output<typeof Limits> } | string | null

const knownTerms = new WeakMap<Grant, Partial<Record<Ability, Terms>>>()

function termsOf(grant: Grant, can: Ability): Terms {
  const known = knownTerms.get(grant) ?? {}
  knownTerms.set(grant, known)
  known[can] ??= readTerms(grant, can)
  return known[can]
}

function readTerms(grant: Grant, can: Ability): Terms {
  const stray = Object.keys(grant).find((key) => !['can', 'with', 'nb'].includes(key))
  if (stray !== undefined) return `has the unknown key ${quote(stray)} beside its nb`
  const { nb = {} } = grant
  if (!isMap(nb)) return 'has an nb that is not a map'
  const keys = Object.keys(nb)
  if (keys.length === 0) return null

  if (isWholeOnly(can)) return `is narrowed, so it never grants ${can}`
  // Limits say nothing of which delegations may be revoked, and an agent must not revoke its peers.
  if (can.startsWith('ucan/') && nb.limits !== undefined) return `has limits, so it never grants ${can}`
  const { data: limits, error } = Limits.safeParse(nb.limits === undefined ? {} : nb.limits)
  if (error) return `has limits that cannot be read: ${describeIssues(error)}`

  const shape: Record<string, z.ZodType> = capabilities[can].nb.shape
  const pins: [string, unknown][] = []
  for (const key of keys.filter((key) => key !== 'limits')) {
    if (!Object.hasOwn(shape, key)) return `pins ${quote(key)}, which is not an argument of ${can}`
    const pinned = shape[key]?.safeParse(nb[key]).data
    if (pinned === undefined) return `pins ${key} to a value that it cannot have`
    pins.push([key, pinned])
  }
  return { pins, limits }
}

/** What leaving an argument out means, where that is a value. */
const DEFAULTS: Record<string, unknown> = { overwrite: false, dryRun: false, selfPay: false, access: PAID }

function missedPin(pins: [string, unknown][], { nb }: Call): string | undefined {
  for (const [key, pinned] of pins) {
    const actual = (nb as Record<string, unknown>)[key] ?? DEFAULTS[key]
    if (typeof pinned === 'object' || actual === undefined) {
      if (!actual || !equals(encodingOf(pinned as object), encodingOf(actual)))
        return `pins ${key} to another value`
    } else if (pinned !== actual)
      return `pins ${key} to ${quote(String(pinned))}, not ${quote(String(actual))}`
  }
  return undefined
}

/** Neither can be undone, so a narrowed grant allows them only by name. */
function ungivenHook(pins: [string, unknown][], call: Call): string | undefined {
  if (call.can !== 'publish/upload') return undefined
  const pinned = new Map(pins)
  if (call.nb.hook && !pinned.has('hook')) return 'is narrowed and pins no hook, so it may not set one'
  if (call.nb.onChain && !pinned.has('hook') && !pinned.has('onChain'))
    return 'is narrowed and does not pin onChain, so it may not list records on chain'
  return undefined
}

/** A pinned price is what a buyer pays: no record may set another, and nothing may open around it. */
function evadedPrice(pins: [string, unknown][], scope: Scope): string | undefined {
  const pinned = new Map(pins)
  const price = pinned.get('price')
  if (price === undefined) return undefined
  const pin = `pins price to ${quote(String(price))}`
  if (scope.prices?.some((other) => String(other) !== price)) return `${pin}, and a record sets another`
  // What the issuer pinned beside the price is the issuer's own choice.
  const givesAway =
    (scope.opensUnpaid && !pinned.has('access')) || (scope.showsStoreObject && !pinned.has('records'))
  return givesAway && price !== '0' ? `${pin}, so nothing may open without paying` : undefined
}

const encodings = new WeakMap<object, Uint8Array>()

/** Each value is encoded once, so that many small pins against one large argument cost no more than both. */
function encodingOf(value: object): Uint8Array {
  const bytes = encodings.get(value) ?? encode(withoutUndefined(value))
  encodings.set(value, bytes)
  return bytes
}

function passedLimit(limits: z.output<typeof Limits>, scope: Scope): string | undefined {
  const { schema, prefix, minPrice, maxPrice, fields, stores = [] } = limits
  if ((schema !== undefined || prefix !== undefined) && !scope.names) return 'does not cover that record'
  if (schema !== undefined && scope.schema !== schema)
    return `allows ${plain(schema)}, not ${plain(scope.schema ?? '')}`
  const outside = prefix === undefined ? undefined : scope.names?.find((name) => !name.startsWith(prefix))
  if (outside !== undefined)
    return `allows names that start with ${quote(prefix ?? '')}, not ${quote(outside)}`

  if (scope.prices) {
    const [lowest, highest] = scope.prices
    if (minPrice !== undefined && lowest < BigInt(minPrice)) {
      return `allows prices from ${formatAmount(minPrice)}, not ${formatAmount(lowest)}`
    }
    if (maxPrice !== undefined && highest > BigInt(maxPrice)) {
      return `allows prices up to ${formatAmount(maxPrice)}, not ${formatAmount(highest)}`
    }
  }
  if (minPrice !== undefined && (scope.opensUnpaid || scope.showsStoreObject))
    return 'sets a minimum price, so nothing may open without paying'
  if (fields && scope.field !== undefined && !fields.includes(scope.field)) {
    return `allows the fields ${quote(fields.join(', '))}, not ${quote(scope.field)}`
  }
  const stray = firstOutside(scope.stores ?? [], stores)
  if (stray !== undefined) return `does not allow the store URI ${quote(stray)}`
  return undefined
}

const plain = (name: string): string => (/^[\w.-]{1,80}$/.test(name) ? name : quote(name))

/** The first of the sorted `uris` under none of `prefixes`. It skips each prefix's run by bisection. */
function firstOutside(uris: string[], prefixes: string[]): string | undefined {
  // "r2://albums" means that bucket, not also "r2://albums-private".
  const bounded = prefixes.map((prefix) => (/^\w+:\/\/[^/]+$/.test(prefix) ? `${prefix}/` : prefix))
  let low = 0
  for (let uri = uris[0]; uri !== undefined; uri = uris[low]) {
    const prefix = bounded.find((candidate) => uri.startsWith(candidate))
    if (prefix === undefined) return uri
    for (let high = uris.length; low < high; ) {
      const middle = (low + high) >>> 1
      if (uris[middle]?.startsWith(prefix)) low = middle + 1
      else high = middle
    }
  }
  return undefined
}
