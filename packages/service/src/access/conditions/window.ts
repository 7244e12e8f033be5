import type { Access } from '@postern/capabilities/access'
import * as z from 'zod'
import type { Condition } from './condition.ts'

/** Unix seconds up to the year 9999, so that milliseconds given by mistake are refused. */
const Seconds = z.int().min(0).max(253_402_300_799)
const Written = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()])
  .transform((text) => Date.parse(text) / 1000)
const Time = z.union(
  [Seconds, Written],
  'must be a time with its zone, such as 2027-01-31T18:00:00Z, a date, or Unix seconds',
)

const Parameters = z
  .strictObject({ type: z.string(), from: Time.optional(), until: Time.optional() })
  .refine(({ from, until }) => from !== undefined || until !== undefined, 'must have "from" or "until"')
  .refine(
    ({ from = -1, until = Number.POSITIVE_INFINITY }) => from < until,
    'must have "from" before "until"',
  )

/** When a window opens and closes, in Unix seconds. */
export function spanOf(condition: Access): { from: number; until: number } {
  const { from = 0, until = Number.POSITIVE_INFINITY } = Parameters.parse(condition)
  return { from, until }
}

const shown = (word: string, seconds: number | undefined) =>
  seconds === undefined ? '' : ` ${word} ${new Date(seconds * 1000).toISOString().replace('.000', '')}`

/** Open from `from`, and closed from `until` on, by the service's clock. A date means its first moment in UTC. */
export const window: Condition<z.output<typeof Parameters>> = {
  type: 'window',
  wallet: false,
  parse: (condition) => Parameters.parse(condition),
  needs: ({ from, until }) => `a fetch${shown('from', from)}${shown('until', until)}`,
  isMet: ({ from = 0, until = Number.POSITIVE_INFINITY }, { now }) => from <= now && now < until,
}
