import * as z from 'zod'
import { limits } from './limits.ts'
import { nestsDeeper } from './parse.ts'
import { byteLength, type DID, type Hex, isMap } from './scalars.ts'

/** The conditions under which a record opens. Numbers on chain are decimal strings; times are ISO 8601. */
export type Access =
  | { type: 'paid' }
  | { type: 'free' }
  | { type: 'erc721'; contract: Hex; tokenId?: string }
  | { type: 'erc1155'; contract: Hex; tokenId: string; min?: string }
  | { type: 'erc20'; contract: Hex; min: string }
  | { type: 'allowlist'; addresses?: Hex[]; dids?: DID[] }
  | { type: 'window'; from?: string | number; until?: string | number }
  | { type: 'predicate'; contract: Hex; id: string; data?: Hex }
  | { type: 'all' | 'any'; of: Access[] }
  | { type: string; [parameter: string]: unknown }

export const PAID: Access = { type: 'paid' }

/** The conditions under an `all` or `any`; nothing for any other condition. */
export const childrenOf = (access: Access): Access[] | undefined =>
  access.type === 'all' || access.type === 'any' ? (access.of as Access[]) : undefined

/** How many conditions `value` has, or infinity if it is not a tree of conditions. */
function countConditions(value: unknown): number {
  if (!isMap(value) || typeof value.type !== 'string') return Number.POSITIVE_INFINITY
  if (value.type !== 'all' && value.type !== 'any') return 1
  if (!Array.isArray(value.of) || value.of.length === 0 || Object.keys(value).length > 2) {
    return Number.POSITIVE_INFINITY
  }
  return value.of.reduce((sum: number, child) => sum + countConditions(child), 1)
}

const jsonBytes = (value: unknown) =>
  byteLength(JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item)))

/** The shape and size of an access. Each condition's own parameters are checked by the service. */
export const AccessTree = z
  .custom<Access>()
  .refine((access) => !nestsDeeper(access) && countConditions(access) <= limits.conditionsPerAccess, {
    error: `must be {"type": …}, or {"type": "all" or "any", "of": […]}, with ${limits.conditionsPerAccess} conditions at most`,
    abort: true,
  })
  .refine((access) => jsonBytes(access) <= limits.accessBytes, `must be at most ${limits.accessBytes} bytes`)

/** Whether `access` holds, given which of its single conditions do. */
export function holds(access: Access, met: (condition: Access) => boolean): boolean {
  const children = childrenOf(access)
  if (!children) return met(access)
  return children[access.type === 'all' ? 'every' : 'some']((child) => holds(child, met))
}

/** The single conditions in `access`. */
export const conditionsIn = (access: Access): Access[] =>
  childrenOf(access)?.flatMap(conditionsIn) ?? [access]

/** Whether anyone could ever open the record without paying. An unknown condition counts as one that could. */
export const opensWithoutPaying = (access: Access, price: bigint): boolean =>
  holds(access, ({ type }) => type !== 'paid' || price === 0n)

/** Whether paying is part of some way to open the record. */
export const takesPayment = (access: Access, price: bigint): boolean =>
  price > 0n && conditionsIn(access).some(({ type }) => type === 'paid')
