// Wallets cost nothing to make, so payments that come to nothing are counted for the whole service. Past that limit
// nobody is shut out: a payment is first asked for what a flood has not, before anything is stored or simulated.
import { isPosternError, type PosternError } from '@postern/capabilities/errors'
import { isRefusal } from '../base/failure.ts'
import type { Context } from '../context.ts'

type Needs = Pick<Context, 'limiter'>

export const isFlooded = ({ limiter }: Needs): boolean => limiter.isOver('refusals')

export const turnedAway = ({ limiter }: Needs): PosternError =>
  limiter.refusal(
    'refusals',
    'Meanwhile it takes only payments signed by a wallet that holds the price, so this one was not sent. Check the balance.',
  )

/** Gives what `payment` gives, and counts it if it is refused. */
export async function countingRefusal<T>({ limiter }: Needs, payment: Promise<T>): Promise<T> {
  try {
    return await payment
  } catch (error) {
    if (isRefusal(error) && !isPosternError(error, 'PurchasePending')) await limiter.count('refusals')
    throw error
  }
}
