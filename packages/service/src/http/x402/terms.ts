// What is offered through x402. Every record's entry asks, so this file loads none of x402's own code.
import { conditionsIn, holds } from '@postern/capabilities/access'
import type { Listing } from '@postern/capabilities/answers'
import { formatAmount } from '@postern/capabilities/money'
import { privateFieldsOf } from '@postern/capabilities/record'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Account } from '../../adapters/dynamodb/accounts.ts'
import { nowSeconds } from '../../base/clock.ts'
import type { Context } from '../../context.ts'
import { whyNotForSale } from '../../payment/terms.ts'
import type { HttpRequest } from '../message.ts'

type Needs = Pick<Context, 'conditions' | 'options'>

/** Whom conditions see as the holder. An x402 client has no key but its wallet's. */
export const holderOf = ({ options }: Pick<Needs, 'options'>, wallet: Hex | undefined): DID =>
  wallet ? `did:pkh:eip155:${options.chain.id}:${wallet}` : 'did:postern:anonymous'

/** The service's origin as the caller reached it. Its two functions are served under one scheme. */
export const originOf = ({ options }: Pick<Needs, 'options'>, { headers }: HttpRequest): string => {
  const { protocol, origin } = new URL(options.contentUrl)
  const given = `${protocol}//${headers.host}`
  return headers.host && URL.canParse(given) ? new URL(given).origin : origin
}

export const urlOf = (origin: string, resource: Hex, field?: string): string =>
  `${origin}/x402/${resource}${field === undefined ? '' : `/${encodeURIComponent(field)}`}`

export function whyOff({ options }: Pick<Needs, 'options'>, account: Account): string | undefined {
  if (options.x402 !== false && account.x402 !== false) return undefined
  return `The ${options.x402 === false ? 'operator' : 'publisher'} has turned x402 off. Buy with Postern's own client`
}

/** Why a record is not offered through x402, if it is not. */
export async function whyNotOffered(
  context: Needs,
  record: Listing,
  account: Account,
): Promise<string | undefined> {
  const reason = whyOff(context, account) ?? whyNotForSale(context, record, account.payTo)
  if (reason) return reason
  const { minSponsoredPrice } = context.options.relayer
  if (BigInt(record.price) < minSponsoredPrice)
    return `The service pays the gas only for sales of ${formatAmount(minSponsoredPrice)} or more, and an x402 client pays none. Buy with Postern's own client`
  if (await couldOpen(context, record)) return undefined
  return "A wallet's payment would not open this record now. See its conditions"
}

/** Whether paying would open the record now, for some wallet. */
async function couldOpen(context: Needs, record: Listing): Promise<boolean> {
  const { conditions } = context
  const holder = holderOf(context, undefined)
  const circumstances = { holder, issuer: holder, wallet: undefined, paid: true, now: nowSeconds() }
  const met = await Promise.all(
    conditionsIn(record.access).map(async (condition) =>
      (await conditions.describe(condition, record)).wallet ||
      (await conditions.isMet(condition, circumstances))
        ? [condition]
        : [],
    ),
  )
  return holds(record.access, (condition) => met.flat().includes(condition))
}

/** The URL for a record's entry, if x402 sells the record or gives it away. */
export async function entryUrlOf(context: Needs, request: HttpRequest, record: Listing, account: Account) {
  if (privateFieldsOf(record.fields).length === 0) return undefined
  const isFree =
    !record.removed &&
    holds(record.access, ({ type }) => type === 'free' || (type === 'paid' && record.price === '0'))
  // The entry must not fail for a condition that cannot be looked at just now.
  const reason = isFree
    ? whyOff(context, account)
    : await whyNotOffered(context, record, account).catch(String)
  return reason ? undefined : urlOf(originOf(context, request), record.resource)
}
