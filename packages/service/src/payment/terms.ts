import type { Authorization } from '@postern/capabilities/abilities/consume'
import { takesPayment } from '@postern/capabilities/access'
import type { Listing } from '@postern/capabilities/answers'
import { roughly } from '@postern/capabilities/duration'
import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { formatAmount } from '@postern/capabilities/money'
import { hasPrivateContent } from '@postern/capabilities/record'
import type { Hex } from '@postern/capabilities/scalars'
import { paymentOpensUntil } from '../access/sale-end.ts'
import type { StoredPass } from '../adapters/dynamodb/passes.ts'
import { nowSeconds } from '../base/clock.ts'
import type { Context } from '../context.ts'
import { isPass } from './goods.ts'

type Needs = Pick<Context, 'conditions' | 'options'>

/** Time to sign a payment and have it mined, and time to claim and fetch once it is confirmed. */
const PAYING_SECONDS = 15
const CLAIMING_SECONDS = 15

/** The time by which a payment must be in a block to be of use, in Unix seconds, if there is such a time. */
export function payBefore(
  { conditions, options: { chain } }: Needs,
  goods: Listing | StoredPass,
): number | undefined {
  if (!isPass(goods) && !takesPayment(goods.access, BigInt(goods.price))) return undefined
  const closes = isPass(goods) ? goods.until : paymentOpensUntil(goods.access, conditions.types)
  if (closes === undefined || closes === Number.POSITIVE_INFINITY) return undefined
  const confirming = (chain.confirmations * chain.blockMilliseconds) / 1000
  return Math.max(0, Math.floor(closes - confirming - CLAIMING_SECONDS))
}

export const isTooLate = (deadline: number | undefined): boolean =>
  deadline !== undefined && nowSeconds() + PAYING_SECONDS >= deadline

export const TOO_LATE =
  'A payment cannot open this record any more: its window has closed or is about to, or it needs a condition that this service does not offer. Ask its publisher'

/** Why neither money nor a ticket can buy a record, if they cannot. */
export function whyNotOnOffer(context: Needs, record: Listing): string | undefined {
  const { removed, access, price, fields } = record
  if (removed) return 'The record was removed from sale. Those who bought it can still fetch it'
  if (price === '0') return 'The record costs nothing. Fetch it without buying'
  if (!hasPrivateContent(fields)) return 'Nothing in the record is private. Fetch it without buying'
  if (!takesPayment(access, BigInt(price)))
    return 'Payment does not open this record. Meet its conditions, and fetch it'
  if (isTooLate(payBefore(context, record))) return TOO_LATE
  return undefined
}

function whyPassNotOnOffer(context: Needs, pass: StoredPass): string | undefined {
  if (pass.withdrawn) return 'The pass was withdrawn from sale. Tickets that were sold stay good'
  return isTooLate(payBefore(context, pass))
    ? 'The pass has ended, or is about to. Look for another'
    : undefined
}

/** Why a record or a pass cannot be bought, if it cannot. */
export function whyNotForSale(
  context: Needs,
  goods: Listing | StoredPass,
  payTo: Hex | undefined,
): string | undefined {
  const reason = isPass(goods) ? whyPassNotOnOffer(context, goods) : whyNotOnOffer(context, goods)
  if (reason || payTo) return reason
  return 'The publisher has set no payout address. Ask them to run `postern account configure`'
}

/** Refuses an authorization that does not pay exactly the price to the publisher. */
export function checkTerms(
  context: Needs,
  goods: Listing | StoredPass,
  payTo: Hex | undefined,
  authorization: Authorization,
): void {
  const reason = whyNotForSale(context, goods, payTo)
  if (reason) throw new PosternError('NotForSale', `${reason}.`)
  checkTransfer(authorization, payTo, goods.price)
}

export function checkTransfer({ to, value }: Authorization, payTo: Hex | undefined, price: string): void {
  if (to !== payTo) {
    throw new PosternError(
      'WrongRecipient',
      `The authorization pays ${to}, but the publisher is paid at ${payTo}. Sign one to that address.`,
      { payTo },
    )
  }
  if (value !== price) {
    throw new PosternError(
      'WrongAmount',
      `The authorization is for ${formatAmount(value)}, but the price is ${formatAmount(price)}. Sign one for the price.`,
      { price },
    )
  }
}

/** The token judges by the chain's clock, and the next block's time is no earlier than either clock. */
export function checkValidity({ validAfter, validBefore }: Authorization, chainTime: number): void {
  const now = Math.max(nowSeconds(), chainTime)
  const refuse = (cause: string) =>
    new PosternError(
      'InvalidValidity',
      `The authorization ${cause}. Sign one that is valid now and ends within ${roughly(limits.authorizationSeconds)}; the time is ${now}.`,
      { now },
    )
  if (BigInt(validBefore) <= now) throw refuse('has expired')
  if (BigInt(validAfter) > now) throw refuse('is not valid yet')
  if (BigInt(validBefore) > now + limits.authorizationSeconds + limits.clockSkewSeconds)
    throw refuse('is valid for too long')
}
