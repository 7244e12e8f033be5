import { PosternError } from '@postern/capabilities/errors'
import { nonceId } from '../../adapters/dynamodb/purchases.ts'
import { outage } from '../../base/failure.ts'
import { acceptOffer } from '../../payment/accept.ts'
import { advance } from '../../payment/advance.ts'
import { authorizationSpent } from '../../payment/intent.ts'
import { noncesOf, report, waitDeadline } from '../../payment/report.ts'
import { countingRefusal } from '../../rate/refusals.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'consume/register'> = async (context, { nb }) => {
  const nonces = noncesOf(context.identity, nb)
  if (!nonces.includes(nb.authorization.nonce)) {
    throw new PosternError(
      'WrongNonce',
      'The authorization was made for another service, resource, commitment or salt. Derive its nonce from these, and sign again.',
    )
  }
  const accepted = await context.withLock(`${nb.resource}/${nb.commitment}`, () =>
    countingRefusal(context, acceptOffer(context, nb)),
  )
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
