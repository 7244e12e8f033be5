import * as z from 'zod'
import type { Condition } from './condition.ts'

const Parameters = z.strictObject({ type: z.string() })

export const free: Condition = {
  type: 'free',
  wallet: false,
  parse: (condition) => Parameters.parse(condition),
  needs: () => 'nothing',
  isMet: () => true,
}
