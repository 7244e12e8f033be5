import type { Pin, Purchase } from '@postern/client'
import type { SeenPayout } from '@postern/client/payout/store'
import type { Summary } from '../catalogue/summary.ts'
import { identities, pins, Shelf } from './store.ts'

/** A delegation that was made here. An agent's key is never kept. */
export interface Grant {
  cid: string
  label: string
  audience: string
  description: string
  delegation: string
  time: number
  expires: number | null
  isRevoked?: boolean
}

/** What is kept for one seed at one service. */
export function keptFor(did: string, pin: Pin) {
  const shelf = <Value>(kind: string) => new Shelf<Value>(`${did} ${pin.did} ${pin.chainId} ${kind} `)
  return {
    purchases: shelf<Purchase>('purchase'),
    /** The cards of the library, so that showing it asks the service nothing. */
    summaries: shelf<Summary>('summary'),
    passes: shelf<object>('pass'),
    payouts: shelf<SeenPayout>('payout'),
    /** When a record was last opened, in milliseconds. */
    opened: shelf<number>('opened'),
    grants: shelf<Grant>('grant'),
    /** By audience: the id of the last revocation of all, which a later delegation has to name. */
    revocations: shelf<string>('revocation'),
  }
}

export type Kept = ReturnType<typeof keptFor>

/** Nothing until there is a seed that has connected. */
export async function findKept(): Promise<Kept | undefined> {
  const [identity, pin] = await Promise.all([identities.get(''), pins.get('')])
  return identity && pin && keptFor(identity.did, pin)
}

/** Whether the record opens, or will once it is claimed. */
export const isBought = (purchase: Purchase | undefined): boolean =>
  purchase?.state === 'paid' || purchase?.state === 'claimed' || purchase?.x402 !== undefined
