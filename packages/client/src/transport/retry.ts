import { isPosternError, type PosternError } from '@postern/capabilities/errors'
import { type Http, throwIfCancelled } from './http.ts'

/** Whether the outcome is unknown, or there is none yet. Every request of the protocol is safe to repeat then. */
export const isOutage = (error: unknown): error is PosternError =>
  isPosternError(error, 'ServiceUnreachable', 'ServiceUnavailable', 'InternalError', 'RateLimited')

export async function sleep({ signal }: Pick<Http, 'signal'>, milliseconds: number): Promise<void> {
  throwIfCancelled({ signal })
  await new Promise<void>((resolve) => {
    const wake = () => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', wake)
      resolve()
    }
    const timer = setTimeout(wake, milliseconds)
    signal?.addEventListener('abort', wake)
  })
  throwIfCancelled({ signal })
}

/** How many milliseconds the server asked to be left alone for, if it did. */
export function retryAfterOf({ name, details: { retryAfter } }: PosternError): number | undefined {
  if (typeof retryAfter === 'number' && retryAfter >= 0) return retryAfter * 1000
  return name === 'RateLimited' ? 1000 : undefined
}

/**
 * For one run of failures: a function that waits until the next try is due, or throws the failure if none is.
 * An outage is tried again `retries` times. Throttling is waited out for as long as those tries might have taken.
 */
export function createBackoff(http: Http): (error: unknown) => Promise<void> {
  let outages = 0
  let failures = 0
  let patience = Math.min(http.retries * http.timeout, http.patience ?? Number.POSITIVE_INFINITY)
  return async (error) => {
    if (!isOutage(error)) throw error
    const asked = retryAfterOf(error)
    if (asked === undefined ? outages++ >= http.retries : asked >= patience) throw error
    // Twice as long after each failure, and unevenly, so that many clients do not come back together.
    const wait = (asked ?? 0) + Math.min(100 * 2 ** failures++, 5000) * (0.5 + Math.random())
    if (asked !== undefined) patience -= wait
    await sleep(http, Math.min(wait, 2 ** 31 - 1))
  }
}

export async function retrying<T>(http: Http, attempt: () => Promise<T>): Promise<T> {
  const backOff = createBackoff(http)
  for (;;) {
    try {
      return await attempt()
    } catch (error) {
      await backOff(error)
    }
  }
}
