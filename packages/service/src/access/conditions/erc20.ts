import { Address } from '@postern/capabilities/scalars'
import * as z from 'zod'
import type { Condition } from './condition.ts'
import { Positive, readWord } from './contract.ts'

const Parameters = z.strictObject({ type: z.string(), contract: Address, min: Positive })

export const erc20: Condition<z.output<typeof Parameters>> = {
  type: 'erc20',
  wallet: true,
  parse: (condition) => Parameters.parse(condition),
  needs: ({ contract, min }) =>
    `a signed-in wallet that holds ${min} or more atomic units of the token ${contract}`,
  isMet: async ({ contract, min }, { wallet, call }) =>
    wallet !== undefined && ((await readWord(call, contract, 'balanceOf(address)', [wallet])) ?? 0n) >= min,
}
