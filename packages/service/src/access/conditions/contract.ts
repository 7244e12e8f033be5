import { Count, type Hex, Uint } from '@postern/capabilities/scalars'
import { encodeFunctionData, parseAbiItem } from 'viem/utils'
import * as z from 'zod'
import type { ContractCall } from './condition.ts'

/** A uint256 in a condition. Small ones may be written as numbers. */
export const Whole = z
  .union([Uint, Count], 'must be a whole number, in a decimal string if it is large')
  .transform(BigInt)
export const Positive = Whole.refine((amount) => amount > 0n, 'must be 1 or more')

/** Calls a function that returns one word. A revert, or an answer of any other length, gives nothing. */
export async function readWord(
  call: ContractCall,
  contract: Hex,
  signature: string,
  args: unknown[],
): Promise<bigint | undefined> {
  const answer = await call(
    contract,
    encodeFunctionData({ abi: [parseAbiItem(`function ${signature}` as string)], args }),
  )
  return answer?.length === 66 ? BigInt(answer) : undefined
}
