import type { DID } from '@postern/capabilities/scalars'
import type { Delegation } from '@ucanto/interface'
import { buyerOf, recall } from '../consume/buyer.ts'
import { claimAs } from '../consume/claim.ts'
import type { ClaimOptions } from '../consume/claim-options.ts'
import { entryOf, type RecordRef } from '../consume/entry.ts'
import { during, type Session } from '../session.ts'
import { createDelegation } from './create.ts'

export interface ShareOptions extends ClaimOptions {
  to: DID
  fields?: string[]
  uses?: number
  /** In seven days by default; null for never. */
  expires?: Date | null
  /** Ids from `revokeAll` for this audience and this purchase. Any other would tie the purchase to its buyer. */
  after?: string[]
}

/** Delegates the fetch of one purchase. Its holder key signs, so nothing in it names the buyer. */
export async function sharePurchase(
  base: Session,
  ref: RecordRef,
  options: ShareOptions,
): Promise<Delegation> {
  const { fields, uses, minAnonymity, onProgress, signal, ...terms } = options
  const session = during(base, { signal })
  const buyer = await buyerOf(session, await entryOf(session, ref))
  const delegation = await createDelegation(
    { signer: buyer.keys.holder, proofs: [], revocations: session.revocations },
    { ...terms, can: ['content/fetch'], pins: { resource: buyer.entry.resource }, limits: { fields, uses } },
  )
  if ((await recall(buyer)).state !== 'claimed') await claimAs(buyer, { minAnonymity, onProgress })
  return delegation
}
