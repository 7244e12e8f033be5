import type { DID } from '@postern/capabilities/scalars'

/** The newest signed payout address that a client has seen of one publisher, and the signatures before it. */
export interface SeenPayout {
  format: number
  id: string
  time: number
  replaced: string[]
}

/** Where those are kept for one service. A `Map` will do. */
export interface PayoutStore {
  get(publisher: DID): SeenPayout | undefined | Promise<SeenPayout | undefined>
  set(publisher: DID, seen: SeenPayout): unknown
}
