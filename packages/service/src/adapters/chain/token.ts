import type { Authorization } from '@postern/capabilities/abilities/consume'
import type { Hex } from '@postern/capabilities/scalars'
import { encodeFunctionData, numberToHex, parseAbi } from 'viem/utils'
import { outage } from '../../base/failure.ts'
import type { Chain } from './chain.ts'

export type Nonce = Pick<Authorization, 'from' | 'nonce'>

const abi = parseAbi([
  'function authorizationState(address, bytes32) view returns (bool)',
  'function balanceOf(address) view returns (uint256)',
])

const isWord = (answer: Hex) => /^0x[0-9a-f]{64}$/i.test(answer)

async function read(chain: Chain, data: Hex, block: Hex | 'latest' | 'pending'): Promise<bigint | undefined> {
  const answer = await chain.rpc<Hex>('eth_call', [{ to: chain.options.token.address, data }, block], {
    mayBeStale: (answer) => !isWord(answer),
  })
  if (isWord(answer)) return BigInt(answer)
  if (answer === '0x') return undefined
  throw outage('chain')
}

export async function balanceOf(chain: Chain, address: Hex): Promise<bigint> {
  const data = encodeFunctionData({ abi, functionName: 'balanceOf', args: [address] })
  return (await read(chain, data, 'latest')) ?? Promise.reject(outage('chain'))
}

/**
 * Whether the nonce was used or cancelled by the end of `block`. The block is named, so that a node which
 * lags fails rather than says no. It gives nothing where the node sees no token: before the token was
 * deployed, but also in state that the node lacks. A used nonce is no proof of payment: see `findUse`.
 */
export async function isUsed(
  chain: Chain,
  { from, nonce }: Nonce,
  block: number | 'pending',
): Promise<boolean | undefined> {
  const data = encodeFunctionData({ abi, functionName: 'authorizationState', args: [from, nonce] })
  const state = await read(chain, data, block === 'pending' ? block : numberToHex(block))
  return state === undefined ? undefined : state === 1n
}
