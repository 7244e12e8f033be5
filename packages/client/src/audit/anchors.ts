import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { decodeEventLog, toEventSelector } from 'viem'
import { getBlockNumber, readContract } from 'viem/actions'
import { type Chain, logsOf } from '../registry/chain.ts'
import type { Registry } from '../registry/contract.ts'

export type ManifestAnchor = { schemaId: Hex; publisher: string; sequence: bigint; cid: string }
export type GroupAnchor = { size: bigint; root: bigint; onChain: boolean; hook: Hex }

export const catalogueKey = (schemaId: Hex, publisher: string): string => `${schemaId} ${publisher}`

/** Every anchor that the Registry has ever taken. Each list is newest first. */
export async function readAnchors(chain: Chain, registry: Registry) {
  const block = await getBlockNumber(chain)
  const at = { ...registry, blockNumber: block }
  const [count, firstBlock, writer] = await Promise.all([
    readContract(chain, { ...at, functionName: 'anchorCount' }),
    readContract(chain, { ...at, functionName: 'firstBlock' }),
    readContract(chain, { ...at, functionName: 'writer' }),
  ])
  const schemas = new Map<Hex, string>()
  const manifests = new Map<string, ManifestAnchor[]>()
  const groups = new Map<Hex, GroupAnchor[]>()
  const add = <Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value) =>
    map.get(key)?.push(value) ?? map.set(key, [value])

  const events = registry.abi.filter((item) => item.type === 'event' && item.name.endsWith('Anchored'))
  const filter = {
    address: registry.address,
    topics: [events.map((event) => toEventSelector(event as never))],
  }
  let seen = 0n
  for await (const log of count > 0n ? logsOf(chain, filter, firstBlock, block) : []) {
    const { eventName, args } = decodeEventLog({ abi: registry.abi, ...log })
    if (eventName === 'SchemaAnchored') schemas.set(args.schemaId, args.cid)
    if (eventName === 'ManifestAnchored') add(manifests, catalogueKey(args.schemaId, args.publisher), args)
    if (eventName === 'GroupAnchored') add(groups, args.resource, args)
    if (++seen === count) break
  }
  if (seen < count) {
    throw new PosternError(
      'ChainMismatch',
      `The Registry counts ${count} anchors, and the RPC shows ${seen} from block ${firstBlock} on. Try an RPC that keeps all logs.`,
    )
  }
  return {
    block,
    firstBlock,
    writer,
    count: Number(count),
    schemas,
    manifests,
    groups,
  }
}

export type Anchors = Awaited<ReturnType<typeof readAnchors>>
