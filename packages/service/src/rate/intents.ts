import type { Hex } from '@postern/capabilities/scalars'
import type { Context } from '../context.ts'

/** So many intents of a wallet an instance takes uncounted, which spares most purchases two writes. */
const ON_TRUST = 4
/** Each payment makes room, so a busy wallet need not wait for the period to end. */
const RETRY_SECONDS = 5

/**
 * Counts an intent against the wallet that signed it, and gives the counter to take it off once it is paid. Call it
 * only for an authorization that the token would take now: so nobody uses up another's allowance, and no money that
 * has moved is turned away. `counted` is the counter that holds the intent already, if it is being renewed.
 */
export async function countIntent(
  { limiter }: Pick<Context, 'limiter'>,
  wallet: Hex,
  counted?: string,
): Promise<string | undefined> {
  if (limiter.isOff('intents') || limiter.tally('intents', wallet).count <= ON_TRUST) return counted
  const counter = await limiter.slotOf('intents', wallet)
  if (counter === counted || (await limiter.take('intents', counter, 1))) return counter
  throw limiter.refusal(
    'intents',
    "This payment was not sent. Pay the wallet's other purchases.",
    RETRY_SECONDS,
  )
}

/** Gives what `step` does. If that fails the intent is never recorded, so no payment would take it off its counter. */
export function orUncount<T>(
  { counters }: Pick<Context, 'counters'>,
  counted: string | undefined,
  step: Promise<T>,
): Promise<T> {
  return step.catch(async (error) => {
    if (counted) await counters.subtract(counted, 1)
    throw error
  })
}
