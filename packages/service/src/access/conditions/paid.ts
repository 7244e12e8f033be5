import { formatAmount } from '@postern/capabilities/money'
import * as z from 'zod'
import type { Condition } from './condition.ts'

const Parameters = z.strictObject({ type: z.string() })

export const paid: Condition = {
  type: 'paid',
  wallet: false,
  parse: (condition) => Parameters.parse(condition),
  needs: (_, { price }) => (price === '0' ? 'no payment' : `a claimed purchase for ${formatAmount(price)}`),
  isMet: (_, circumstances) => circumstances.paid,
}
