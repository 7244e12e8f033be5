import { Address } from '@postern/capabilities/scalars'
import * as z from 'zod'
import type { Condition } from './condition.ts'
import { readWord, Whole } from './contract.ts'

const Parameters = z.strictObject({ type: z.string(), contract: Address, tokenId: Whole.optional() })

/** The holder of one NFT, or of any in the collection. */
export const erc721: Condition<z.output<typeof Parameters>> = {
  type: 'erc721',
  wallet: true,
  parse: (condition) => Parameters.parse(condition),
  needs: ({ contract, tokenId }) =>
    `a signed-in wallet that holds ${tokenId === undefined ? 'an NFT' : `NFT ${tokenId}`} of ${contract}`,
  async isMet({ contract, tokenId }, { wallet, call }) {
    if (wallet === undefined) return false
    if (tokenId !== undefined)
      return (await readWord(call, contract, 'ownerOf(uint256)', [tokenId])) === BigInt(wallet)
    return ((await readWord(call, contract, 'balanceOf(address)', [wallet])) ?? 0n) > 0n
  },
}
