import { Address, type Hex, HexBytes } from '@postern/capabilities/scalars'
import { decodeFunctionResult, encodeFunctionData, parseAbi } from 'viem/utils'
import * as z from 'zod'
import type { Condition } from './condition.ts'
import { readWord, Whole } from './contract.ts'

const Parameters = z.strictObject({
  type: z.string(),
  contract: Address,
  id: Whole,
  data: HexBytes.default('0x'),
})

const abi = parseAbi([
  'function name() view returns (string)',
  'function getRequirements(uint256 id) view returns ((bytes4 kind, bytes data, string label)[], uint8 logic)',
])

/** What a contract says of itself goes into the public record, so it is kept small. */
const MAX_ANSWER_BYTES = 8192
const MAX_REQUIREMENTS = 16

function decoded<T>(answer: Hex | undefined, decode: (data: Hex) => T): T | undefined {
  try {
    return answer && answer.length <= 2 * MAX_ANSWER_BYTES ? decode(answer) : undefined
  } catch {
    return undefined
  }
}

/** Any ERC-8257 access predicate. Only a well-formed `true` grants. */
export const predicate: Condition<z.output<typeof Parameters>> = {
  type: 'predicate',
  wallet: true,
  parse: (condition) => Parameters.parse(condition),
  needs: ({ contract, id }) => `a signed-in wallet that the predicate ${contract} admits to ${id}`,
  isMet: async ({ contract, id, data }, { wallet, call }) =>
    wallet !== undefined &&
    (await readWord(call, contract, 'hasAccess(uint256, address, bytes)', [id, wallet, data])) === 1n,

  async details({ contract, id }, call) {
    const [named, required] = await Promise.all([
      call(contract, encodeFunctionData({ abi, functionName: 'name' })),
      call(contract, encodeFunctionData({ abi, functionName: 'getRequirements', args: [id] })),
    ])
    const name = decoded(named, (data) => decodeFunctionResult({ abi, functionName: 'name', data }))
    const [requirements, logic] =
      decoded(required, (data) => decodeFunctionResult({ abi, functionName: 'getRequirements', data })) ?? []
    return {
      name: name?.slice(0, 200),
      requirements: requirements?.slice(0, MAX_REQUIREMENTS),
      logic: ['and', 'or'][logic ?? -1],
    }
  },
}
