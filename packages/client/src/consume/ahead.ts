import { PAGE_MEMBERS, pathOf } from '@postern/capabilities/tree'
import { loadProver } from '../prover.ts'
import { read } from '../transport/read.ts'
import type { Buyer } from './buyer.ts'
import { anonymityOf, type ClaimOptions } from './claim-options.ts'

/** A chain that mines faster than this confirms the payment before the proof has got anywhere. */
const SLOW_BLOCK_MILLISECONDS = 200

/**
 * Uses the wait for a payment's block to prove against the group as it will be, with the buyer as its next member.
 * The claim takes that proof only if it would have proved the very same, so a wrong guess costs time and shows nothing.
 * Nobody need wait for this, and its failure is left for the claim to meet.
 */
export async function proveAhead(buyer: Buyer, options: ClaimOptions): Promise<void> {
  const { session, entry, keys } = buyer
  const { ahead } = await loadProver(session.provingKeys)
  if (!ahead || session.info.blockMilliseconds < SLOW_BLOCK_MILLISECONDS) return
  const id = entry.resource
  const { size, pages } = await read(session, 'group', { id })
  if (size + 1 < anonymityOf(options)) return
  const [page, place] = [Math.floor(size / PAGE_MEMBERS), size % PAGE_MEMBERS]
  const before = place > 0 ? (await read(session, 'groupPage', { id, page })).members.slice(0, place) : []
  const commitment = await buyer.commitment()
  if (before.includes(commitment)) return
  // The root of the buyer's own page is worked out from its members.
  const roots = [...pages.slice(0, page).map(BigInt), 0n]
  const path = pathOf(size, [...before, commitment].map(BigInt), roots)
  await ahead(keys.identity, path, { holder: keys.holder.did(), scope: id })
}
