import type { Hex } from '@postern/capabilities/scalars'
import { unwrapped } from '@postern/capabilities/signature'
import type { Chain } from './chain.ts'

/** The code of an account that has delegated under EIP-7702, with its delegate's address. */
const DELEGATED = /^0xef0100([0-9a-f]{40})$/i

/** Why a signature was refused and what to do, where the cause is the kind of wallet rather than who signed. */
export async function walletFault(chain: Chain, wallet: Hex, signature: Hex): Promise<string | undefined> {
  const code = await chain.rpc<Hex>('eth_getCode', [wallet, 'latest'])
  if (code === '0x' && unwrapped(signature) !== signature) {
    return `The smart wallet ${wallet} is not deployed on chain ${chain.options.id}, so its ERC-6492 signature cannot be checked. Send any transaction from it there, and try again.`
  }
  const delegate = DELEGATED.exec(code)?.[1]
  return (
    delegate &&
    `${wallet} is an EIP-7702 account, and the contract that it delegates to, 0x${delegate}, refuses the signature (ERC-1271). Sign through that contract's wallet, remove the delegation, or use another wallet.`
  )
}
