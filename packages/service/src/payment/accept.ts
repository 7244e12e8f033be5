import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { PosternError } from '@postern/capabilities/errors'
import { deepEqual } from '@postern/capabilities/parse'
import { nonceId, type Pending } from '../adapters/dynamodb/purchases.ts'
import { backOff } from '../base/concurrency.ts'
import { isRefusal, outage } from '../base/failure.ts'
import type { Context } from '../context.ts'
import { isFlooded } from '../rate/refusals.ts'
import { advance, type Progress } from './advance.ts'
import { amendPurchase, beginPurchase } from './intent.ts'
import { screenOffer } from './screen.ts'

type Offer = ArgumentsOf<'consume/register'>

const ATTEMPTS = 10

/** Gives the commitment's purchase, with this offer recorded in it unless it is paid already. */
export async function acceptOffer(context: Context, offer: Offer): Promise<Progress> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const found = await context.purchases.find(offer.resource, offer.commitment)
    const progress = found && (await advance(context, found))
    const purchase = progress?.purchase
    if (progress && purchase && 'payment' in purchase) return progress
    if (purchase?.state === 'pending') {
      const amended = await whilePending(context, purchase, progress?.obstacle, offer)
      if (amended) return amended
    } else if (!purchase || purchase.state === 'closed') {
      if (isFlooded(context)) await screenOffer(context, offer)
      const begun = await beginPurchase(context, purchase, offer)
      if (begun) return { purchase: begun }
    }
    await backOff(attempt)
  }
  throw outage('database')
}

async function whilePending(
  context: Context,
  purchase: Pending,
  obstacle: unknown,
  offer: Offer,
): Promise<Progress | undefined> {
  const inProgress = (cause: string) =>
    new PosternError(
      'PurchaseInProgress',
      `${cause}, and an earlier authorization for this commitment can be paid until ${new Date(purchase.validBefore * 1000).toISOString()}. Follow it with consume/status.`,
      { validBefore: purchase.validBefore },
    )
  if (nonceId(offer.authorization) !== nonceId(purchase.authorization)) {
    if (obstacle !== undefined && !isRefusal(obstacle)) throw obstacle
    throw inProgress('This authorization has another payer or salt')
  }
  if (deepEqual(offer.authorization, purchase.authorization) && (offer.selfPay || purchase.relay))
    return { purchase, obstacle }

  try {
    const amended = await amendPurchase(context, purchase, offer)
    return amended && { purchase: amended }
  } catch (error) {
    // To a buyer who sends the transaction, `pending` means "recorded, go ahead". To any other, a refusal would
    // mean "not paid", which the earlier authorization may yet prove wrong.
    if (!offer.selfPay) return { purchase, obstacle: error }
    throw isRefusal(error) ? inProgress(`This authorization was not recorded (${error.name})`) : error
  }
}
