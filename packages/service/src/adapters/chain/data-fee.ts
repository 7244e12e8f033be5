import { encodeFunctionData, parseAbi } from 'viem/utils'
import type { Chain } from './chain.ts'

/** The OP Stack's GasPriceOracle. Other chains have no code at this address. */
const ORACLE = '0x420000000000000000000000000000000000000F'
const abi = parseAbi(['function getL1FeeUpperBound(uint256 size) view returns (uint256)'])
const SAMPLE_BYTES = 500n

/** The wei that Base charges, beside the gas, for each byte that it posts to Ethereum. Arbitrum counts it as gas. */
export async function dataFeePerByte(chain: Chain): Promise<bigint> {
  const fee = await chain.view(ORACLE, encodeFunctionData({ abi, args: [SAMPLE_BYTES] }))
  return fee && fee !== '0x' ? (BigInt(fee) + SAMPLE_BYTES - 1n) / SAMPLE_BYTES : 0n
}
