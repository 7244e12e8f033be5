import type { Hex } from '@postern/capabilities/scalars'
import { formsOf, signedByKey } from '@postern/capabilities/signature'
import { encodeFunctionData, parseAbi } from 'viem/utils'
import type { Context } from '../context.ts'

const ERC1271 = parseAbi(['function isValidSignature(bytes32, bytes) view returns (bytes4)'])
/** The whole word is compared: a contract that echoes its input also begins with these four bytes. */
const ERC1271_YES = '0x1626ba7e'.padEnd(66, '0')

/** Whether the wallet's key signed `hash`, or its contract says that it did. */
export async function isSignedBy(
  { conditions }: Pick<Context, 'conditions'>,
  wallet: Hex,
  hash: Hex,
  signature: Hex,
): Promise<boolean> {
  if (await signedByKey(wallet, hash, signature)) return true
  for (const form of formsOf(signature)) {
    const answer = await conditions.call(wallet, encodeFunctionData({ abi: ERC1271, args: [hash, form] }))
    if (answer === ERC1271_YES) return true
  }
  return false
}
