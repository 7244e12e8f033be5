import { Address } from '@postern/capabilities/scalars'
import * as z from 'zod'
import type { Condition } from './condition.ts'
import { Positive, readWord, Whole } from './contract.ts'

const Parameters = z.strictObject({
  type: z.string(),
  contract: Address,
  tokenId: Whole,
  min: Positive.default(1n),
})

export const erc1155: Condition<z.output<typeof Parameters>> = {
  type: 'erc1155',
  wallet: true,
  parse: (condition) => Parameters.parse(condition),
  needs: ({ contract, tokenId, min }) =>
    `a signed-in wallet that holds ${min} or more of token ${tokenId} of ${contract}`,
  isMet: async ({ contract, tokenId, min }, { wallet, call }) =>
    wallet !== undefined &&
    ((await readWord(call, contract, 'balanceOf(address, uint256)', [wallet, tokenId])) ?? 0n) >= min,
}
