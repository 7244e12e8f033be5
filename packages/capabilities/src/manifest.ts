import type { Link } from '@ucanto/interface'
import type { Access } from './access.ts'
import type { Definition } from './definition.ts'
import type { Fields } from './record.ts'
import type { DID, Hex } from './scalars.ts'

// The DAG-CBOR blocks that `/ipfs/:cid` serves. A manifest holds what one upload or removal changed and
// links to the manifest before it, so its CID fixes the whole catalogue while writing it costs the same
// at any size. The catalogue is the newest entry of each name, less those that are removed.

export interface SchemaBlock {
  format: 'postern/schema@1'
  name: string
  owner: DID
  definition: Definition
  agentId?: string
}

export interface ManifestBlock {
  format: 'postern/manifest@1'
  owner: DID
  schemaName: string
  schemaId: Hex
  schema: Link
  /** 1 for a publisher's first manifest under this schema. */
  sequence: number
  previous: Link | null
  time: number
  changes: Link[]
}

export interface ChangesBlock {
  format: 'postern/changes@1'
  entries: ManifestEntry[]
}

/** Whether a record's purchases can be settled with the Registry, and what that calls. Every version has the first's. */
export interface Settlement {
  onChain?: true | undefined
  hook?: Hex | undefined
}

/** With no key for what is not set, so that other records' entries are as they always were. */
export const settlementOf = ({ onChain, hook }: Settlement): Settlement => ({
  ...(onChain && { onChain }),
  ...(hook && { hook }),
})

export interface ManifestEntry extends Settlement {
  name: string
  version: number
  fields: Fields
  price: string
  access: Access
  removed: boolean
}

export type StoredBlock = SchemaBlock | ManifestBlock | ChangesBlock

/** The blocks that `block` links to, newest first. */
export const linksOf = (block: StoredBlock): Link[] =>
  block.format === 'postern/manifest@1'
    ? [block.schema, ...block.changes, ...(block.previous ? [block.previous] : [])]
    : []
