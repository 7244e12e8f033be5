import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { PosternError } from '@postern/capabilities/errors'
import { deepEqual } from '@postern/capabilities/parse'
import { nonceId, type Pending } from '../../adapters/dynamodb/purchases.ts'
import { backOff } from '../../base/concurrency.ts'
import { isRefusal, outage } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { advance, type Progress } from '../../payment/advance.ts'
import { amendPurchase, authorizationSpent, beginPurchase } from '../../payment/intent.ts'
import { noncesOf, report, waitDeadline } from '../../payment/report.ts'
import type { Handler } from '../handler.ts'

type Offer = ArgumentsOf<'consume/register'>

const ATTEMPTS = 10

export const handle: Handler<'consume/register'> = async (context, { nb }) => {
  const nonces = noncesOf(context.identity, nb)
  if (!nonces.includes(nb.authorization.nonce)) {
    throw new PosternError(
      'WrongNonce',
      'The authorization was made for another service, resource, commitment or salt. Derive its nonce from these, and sign again.',
    )
  }
  const accepted = await context.withLock(`${nb.resource}/${nb.commitment}`, () => accept(context, nb))
  // A buyer who sends the transaction waits for this answer first, so there is nothing to wait for here.
  const progress = accepted.obstacle
    ? accepted
    : await advance(context, accepted.purchase, nb.selfPay ? 0 : waitDeadline(context))
  const { purchase } = progress
  if (purchase.state !== 'closed') {
    // To a buyer who sends the transaction, `pending` means "go ahead". That is safe for the recorded nonce alone.
    const isRecorded =
      purchase.state === 'pending' && nonceId(purchase.authorization) === nonceId(nb.authorization)
    if (nb.selfPay && purchase.state !== 'joined' && !isRecorded)
      throw progress.obstacle ?? outage('database')
    return report(context, progress, nonces)
  }
  if (purchase.spent.some(({ id }) => id === nonceId(nb.authorization))) throw authorizationSpent()
  throw new PosternError('InvalidValidity', 'The authorization expired unpaid. Sign a new one.')
}

/** Gives the commitment's purchase, with this offer recorded in it unless it is paid already. */
async function accept(context: Context, offer: Offer): Promise<Progress> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const found = await context.purchases.find(offer.resource, offer.commitment)
    const progress = found && (await advance(context, found))
    const purchase = progress?.purchase
    if (progress && purchase && 'payment' in purchase) return progress
    if (purchase?.state === 'pending') {
      const amended = await whilePending(context, purchase, progress?.obstacle, offer)
      if (amended) return amended
    } else if (!purchase || purchase.state === 'closed') {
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
