import { withoutUndefined } from '@postern/capabilities/capability'
import { PosternError } from '@postern/capabilities/errors'
import { isOutage, retryAfterOf, sleep } from '../transport/retry.ts'
import { askService, type Purchaser, type Report } from './buyer.ts'
import type { Watched } from './progress.ts'

/** A buyer who waits for a payment until `deadline`, in Unix milliseconds. */
export interface Waiting extends Purchaser, Pick<Watched, 'onProgress'> {
  deadline: number
}

/** Waits until the chain has moved since `since`, or gives up if the deadline has passed. */
async function pause(
  { session, entry, deadline, onProgress }: Waiting,
  since: number,
  note?: string,
  retryAfter?: unknown,
) {
  onProgress?.({ phase: 'pending', note })
  if (Date.now() >= deadline) {
    throw new PosternError(
      'PurchasePending',
      `The payment is not confirmed yet. ${note ? `${note} ` : ''}Buy again to go on: the record is never charged twice.`,
      withoutUndefined({ resource: entry.resource, retryAfter }),
    )
  }
  const interval = Math.min(Math.max(session.info.blockMilliseconds, 50), 2000)
  await sleep(session, Math.min(since + interval, deadline) - Date.now())
}

/** Asks until there is an answer. While money may be moving, an outage is only a reason to wait. */
export async function throughOutages(waiting: Waiting, ask: () => Promise<Report>): Promise<Report> {
  for (;;) {
    try {
      return await ask()
    } catch (error) {
      if (!isOutage(error)) throw error
      const since = Date.now() + (retryAfterOf(error) ?? 0)
      // A server that asks for longer than is left is not asked again.
      const deadline = since > waiting.deadline ? 0 : waiting.deadline
      await pause({ ...waiting, deadline }, since, error.message, error.details.retryAfter)
    }
  }
}

/** The session, but one that waits out no throttling past the deadline. */
export const untilDeadline = ({ session, deadline }: Waiting) => ({
  ...session,
  patience: deadline - Date.now(),
})

export const latestReport = (waiting: Waiting): Promise<Report> =>
  throughOutages(waiting, () => askService({ ...waiting, session: untilDeadline(waiting) }))

/** Follows a purchase from `report` until it is paid, or can be no more. */
export async function settled(waiting: Waiting, report: Report): Promise<Report> {
  let latest = report
  let asked = Date.now()
  while (latest.status === 'pending') {
    await pause(waiting, asked, latest.note)
    asked = Date.now()
    latest = await latestReport(waiting)
  }
  return latest
}
