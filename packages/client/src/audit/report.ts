import type { DID, Hex } from '@postern/capabilities/scalars'

/** One thing on which the service and the chain, or the service and itself, disagree. */
export interface Difference {
  kind: 'schema' | 'manifest' | 'record' | 'group' | 'payout' | 'payments'
  /** A schema's name or id, `<schema> of <publisher>`, a resource, or a publisher. */
  subject: string
  message: string
}

export interface AuditReport {
  ok: boolean
  registry: Hex
  /** The block at which the Registry was read. */
  block: number
  /** `payments` counts those of the publisher, if there is one. */
  checked: {
    anchors: number
    schemas: number
    manifests: number
    records: number
    groups: number
    payments: number
  }
  /** How many schemas, catalogues and groups are ahead of their anchors. The chain vouches for none of that part. */
  unanchored: number
  /** The publisher whose payments were checked. */
  publisher?: DID
  differences: Difference[]
}

/** What the parts of an audit write to. */
export interface Findings extends Pick<AuditReport, 'checked' | 'unanchored'> {
  differ(kind: Difference['kind'], subject: string, message: string): void
}
