import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { PosternError } from '@postern/capabilities/errors'
import { holderMessage } from '@postern/capabilities/ids'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { TREE_DEPTH } from '@postern/capabilities/tree'
import { verifyProof } from '@semaphore-protocol/proof'
import type { Context } from '../context.ts'
import { verifyWithinLimit } from '../rate/proofs.ts'

interface Membership extends Pick<ArgumentsOf<'consume/claim'>, 'size' | 'proof'> {
  /** The record or the pass whose group it is. */
  group: Hex
  /** The key that the proof must be made for. */
  key: DID
}

/** Returns only if the proof was made for `key` by a member of the group. The caller checks its scope. */
export async function verifyMembership(
  { groups, limiter }: Pick<Context, 'groups' | 'limiter'>,
  { group, size, proof, key }: Membership,
): Promise<void> {
  if (BigInt(proof.message) !== holderMessage(key)) {
    throw new PosternError(
      'WrongHolder',
      "The proof is for another key. Prove again with the hash of this key's DID as the message.",
    )
  }
  if (proof.merkleTreeRoot !== (await groups.rootAt(group, size))) {
    throw new PosternError(
      'UnknownRoot',
      `The proof's root is not that of the group at size ${size}. Read the group again, and prove against it.`,
    )
  }
  if (proof.merkleTreeDepth !== TREE_DEPTH) {
    throw new PosternError(
      'InvalidProof',
      `The proof is made at depth ${proof.merkleTreeDepth}. Prove at depth ${TREE_DEPTH}, as every buyer does.`,
    )
  }
  await useThreadlessCurve()
  const verify = () => verifyProof(proof as Parameters<typeof verifyProof>[0])
  if (!(await verifyWithinLimit({ limiter }, { group, key, points: proof.points }, verify))) {
    throw new PosternError(
      'InvalidProof',
      'The proof does not verify. Make a new one with the identity that paid.',
    )
  }
}
