import { parse } from '@postern/capabilities/parse'
import * as z from 'zod'

export interface Waits {
  /**
   * How many milliseconds to wait for the payment before throwing `PurchasePending`, and for its anchor before
   * throwing `NotAnchored`. Ten minutes by default.
   */
  wait?: number
}

const DEFAULT_WAIT = 10 * 60 * 1000
const Wait = z.union([z.number().nonnegative(), z.literal(Number.POSITIVE_INFINITY)], 'must be milliseconds')

export const waitOf = ({ wait = DEFAULT_WAIT }: Waits): number => parse(Wait, wait, 'wait')
