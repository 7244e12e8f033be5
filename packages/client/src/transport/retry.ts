import { isPosternError, type PosternError } from '@postern/capabilities/errors'
import { type Http, throwIfCancelled } from './http.ts'

/** Whether the outcome is unknown. Every request of the protocol is safe to repeat then. */
export const isOutage = (error: unknown): error is PosternError =>
  isPosternError(error, 'ServiceUnreachable', 'ServiceUnavailable', 'InternalError')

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

/** Waits twice as long after each failure, and unevenly, so that many clients do not come back together. */
export const backOff = (http: Pick<Http, 'signal'>, failures: number): Promise<void> =>
  sleep(http, Math.min(100 * 2 ** failures, 5000) * (0.5 + Math.random()))

export async function retrying<T>(http: Http, attempt: () => Promise<T>): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt()
    } catch (error) {
      if (!isOutage(error) || failures >= http.retries) throw error
      await backOff(http, failures)
    }
  }
}
