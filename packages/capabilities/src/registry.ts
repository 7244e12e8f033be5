import { encodeAbiParameters, keccak256, parseAbi } from 'viem/utils'
import type { Hex } from './scalars.ts'

/** The Registry, whose source is in packages/contracts. */
export const registryAbi = parseAbi([
  'struct SchemaAnchor { bytes32 schemaId; string cid; }',
  'struct ManifestAnchor { string publisher; bytes32 schemaId; uint64 sequence; string cid; }',
  'struct GroupAnchor { bytes32 resource; uint64 size; uint256 root; bool onChain; address hook; }',
  'struct Batch { SchemaAnchor[] schemas; ManifestAnchor[] manifests; GroupAnchor[] groups; }',
  'struct Proof { uint256 merkleTreeDepth; uint256 merkleTreeRoot; uint256 nullifier; uint256 message; uint256 scope; uint256[8] points; }',
  'function anchor(Batch batch)',
  'function lacks(Batch batch) view returns (bool[])',
  'function settle(bytes32 resource, address account, Proof proof)',
  'function setKeys(address owner, address writer)',
  'function schemaOf(bytes32 schemaId) view returns (string)',
  'function manifestOf(string publisherDID, bytes32 schemaId) view returns (string)',
  'function groupOf(bytes32 resource) view returns (uint256 size, uint256 root)',
  'function hookOf(bytes32 resource) view returns (bool onChain, address hook)',
  'function isSettled(address account, bytes32 resource) view returns (bool)',
  'function isSpent(uint256 nullifier) view returns (bool)',
  'function anchorCount() view returns (uint64)',
  'function firstBlock() view returns (uint64)',
  'function verifier() view returns (address)',
  'function owner() view returns (address)',
  'function writer() view returns (address)',
  'event SchemaAnchored(bytes32 indexed schemaId, string cid)',
  'event ManifestAnchored(bytes32 indexed schemaId, string publisher, uint64 sequence, string cid)',
  'event GroupAnchored(bytes32 indexed resource, uint64 size, uint256 root, bool onChain, address hook)',
  'event Settled(bytes32 indexed resource, address indexed account, uint256 nullifier, bool hookFailed)',
])

/** The hashes of the deployed code of every release. Deployed contracts live on, so none is ever taken out. */
export const knownCode: Record<'registry' | 'verifier', Hex[]> = {
  registry: ['0x8bc9240ff14d4552d291e5e97845313dd4e2de73a3bf2414fc4fa7eb178bfa7c'],
  verifier: ['0xcb2391ae66002e941a7246c15a5124293fc3556465c3c45cb8e0e125119db98b'],
}

export const NO_HOOK: Hex = '0x0000000000000000000000000000000000000000'

/** The Semaphore scope of a settlement. It is not a claim's, so nothing joins their nullifiers. */
export const settleScope = (chainId: number, registry: Hex, resource: Hex): Hex =>
  keccak256(
    encodeAbiParameters(
      [{ type: 'string' }, { type: 'uint256' }, { type: 'address' }, { type: 'bytes32' }],
      ['postern/settle/1', BigInt(chainId), registry, resource],
    ),
  )
