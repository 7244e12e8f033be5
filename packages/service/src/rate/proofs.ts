import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Context } from '../context.ts'

interface Attempt {
  group: Hex
  key: DID
  points: readonly string[]
}

/**
 * Gives what `verify` says, within the limit on failing proofs. Only verifying tells a buyer from a flood, so a proof
 * is refused unseen only for what its own key, or its own points, have done. One that verifies is counted nowhere.
 */
export async function verifyWithinLimit(
  { limiter }: Pick<Context, 'limiter'>,
  { group, key, points }: Attempt,
  verify: () => Promise<boolean>,
): Promise<boolean> {
  const own = [key, points.join()]
  const refusal = () => limiter.refusal('proofs', 'Nothing was spent. Prove with the identity that paid.')
  if (own.some((subject) => limiter.isOver('proofs', subject))) throw refusal()
  if (await verify()) return true
  const isFlooded = limiter.isOver('proofs', group)
  await Promise.all([...own, group].map((subject) => limiter.count('proofs', subject)))
  if (isFlooded) throw refusal()
  return false
}
