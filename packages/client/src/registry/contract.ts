import { PosternError } from '@postern/capabilities/errors'
import { registryAbi as abi, knownCode } from '@postern/capabilities/registry'
import type { Hex } from '@postern/capabilities/scalars'
import { keccak256 } from 'viem'
import { getCode, readContract } from 'viem/actions'
import { type Chain, type ChainAccess, onChain } from './chain.ts'

export type Registry = { address: Hex; abi: typeof abi }

/** Runs `ask` on the service's Registry. The operator chose the address, so its code is checked first. */
export async function onRegistry<T>(
  access: ChainAccess,
  ask: (chain: Chain, registry: Registry) => Promise<T>,
): Promise<T> {
  const address = access.info.registry
  if (!address) {
    throw new PosternError(
      'InvalidConfiguration',
      'The service has no Registry, so there is nothing on chain to hold it against. Ask its operator to deploy one.',
    )
  }
  return onChain(access, async (chain) => {
    const is = async (name: keyof typeof knownCode, address: Hex) =>
      knownCode[name].includes(keccak256((await getCode(chain, { address })) ?? '0x'))
    const verifier = () => readContract(chain, { address, abi, functionName: 'verifier' })
    if ((await is('registry', address)) && (await is('verifier', await verifier())))
      return ask(chain, { address, abi })
    throw new PosternError(
      'ChainMismatch',
      `The contract at ${address} is not a Registry that this Postern knows. Upgrade Postern; if that does not help, do not trust the service.`,
    )
  })
}
