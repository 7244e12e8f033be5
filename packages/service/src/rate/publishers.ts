import { PosternError } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import type { Context } from '../context.ts'
import { rates } from './rates.ts'

type Name = 'bytes' | 'records' | 'schemas' | 'passes'

export type PublisherLimits = 'limiter' | 'counters' | 'accounts'

const ASK = 'Ask the operator to admit this DID, which lifts the limit.'

/** Takes all of `amounts` from a publisher's allowance for the day, or none. Those admitted by name have no limit. */
export async function countPublished(
  { limiter, counters, accounts }: Pick<Context, PublisherLimits>,
  publisher: DID,
  amounts: Partial<Record<Name, number>>,
): Promise<void> {
  const wanted = (Object.entries(amounts) as [Name, number][])
    .filter(([name, amount]) => amount > 0 && !limiter.isOff(name))
    .map(([name, amount]) => ({ name, amount, counter: limiter.counterOf(name, publisher) }))
  if (wanted.length === 0 || (await accounts.get(publisher)).admitted) return

  for (const [i, { name, amount, counter }] of wanted.entries()) {
    if (await limiter.take(name, counter, amount)) continue
    await Promise.all(wanted.slice(0, i).map((taken) => counters.subtract(taken.counter, taken.amount)))
    const limit = limiter.limitOf(name)
    if (amount <= limit) throw limiter.refusal(name, `What was published before stays. ${ASK}`)
    // No wait would help.
    throw new PosternError(
      'LimitExceeded',
      `This alone is past the service's limit of ${limit} ${rates[name].of} in a day. ${ASK}`,
      { limit },
    )
  }
}

/** Each object costs requests and items, however small it is. */
const LEAST_BLOB_BYTES = 16_000

export const countBlobs = (context: Pick<Context, PublisherLimits>, publisher: DID, sizes: number[]) =>
  countPublished(context, publisher, {
    bytes: sizes.reduce((sum, size) => sum + Math.max(size, LEAST_BLOB_BYTES), 0),
  })
