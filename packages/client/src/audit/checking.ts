import { isPosternError } from '@postern/capabilities/errors'
import type { Difference, Findings } from './report.ts'

/** Runs one check. What the service withholds or garbles is a difference, but an outage ends the audit. */
export async function checking<T>(
  findings: Findings,
  kind: Difference['kind'],
  subject: string,
  check: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await check()
  } catch (error) {
    if (!isPosternError(error)) findings.differ(kind, subject, 'What the service shows of it cannot be read.')
    else if (
      isPosternError(
        error,
        'NotFound',
        'ResourceNotFound',
        'SchemaNotFound',
        'InvalidResponse',
        'PayoutUnproven',
      )
    )
      findings.differ(kind, subject, `It cannot be checked: ${error.message.split(/\. |, so /)[0]}.`)
    else throw error
    return undefined
  }
}
