import { registryAbi as abi } from '@postern/capabilities/registry'
import type { Hex } from '@postern/capabilities/scalars'
import { decodeFunctionResult, encodeFunctionData, numberToHex } from 'viem/utils'
import { outage } from '../../base/failure.ts'
import type { Chain } from './chain.ts'

/** One entry of a batch. */
export type Anchor =
  | { kind: 'schema'; schemaId: Hex; cid: string }
  | { kind: 'manifest'; publisher: string; schemaId: Hex; sequence: bigint; cid: string }
  | { kind: 'group'; resource: Hex; size: bigint; root: bigint; onChain: boolean; hook: Hex }

const batchOf = (anchors: Anchor[]) => ({
  schemas: anchors.filter((anchor) => anchor.kind === 'schema'),
  manifests: anchors.filter((anchor) => anchor.kind === 'manifest'),
  groups: anchors.filter((anchor) => anchor.kind === 'group'),
})

export const anchorCall = (anchors: Anchor[]): Hex =>
  encodeFunctionData({ abi, functionName: 'anchor', args: [batchOf(anchors)] })

/** Those of `anchors` that the Registry lacked at the end of `block`. */
export async function lacking(chain: Chain, to: Hex, anchors: Anchor[], block: number): Promise<Anchor[]> {
  if (anchors.length === 0) return []
  const batch = batchOf(anchors)
  const call = { to, data: encodeFunctionData({ abi, functionName: 'lacks', args: [batch] }) }
  const data = await chain.rpc<Hex>('eth_call', [call, numberToHex(block)], {
    mayBeStale: (answer) => answer === '0x',
  })
  if (data === '0x') throw outage('chain')
  const lacks = decodeFunctionResult({ abi, functionName: 'lacks', data })
  return [...batch.schemas, ...batch.manifests, ...batch.groups].filter((_, i) => lacks[i] !== false)
}
