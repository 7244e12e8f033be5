import { useThreadlessCurve } from '@postern/capabilities/curve'
import { PosternError } from '@postern/capabilities/errors'
import { holderMessage } from '@postern/capabilities/ids'
import { TREE_DEPTH } from '@postern/capabilities/tree'
import { verifyProof } from '@semaphore-protocol/proof'
import type { Handler } from '../handler.ts'

export const handle: Handler<'consume/claim', 'records' | 'groups' | 'claims'> = async (
  { records, groups, claims },
  { subject: holder, nb },
) => {
  const { resource, size, proof } = nb
  if (BigInt(proof.scope) !== BigInt(resource)) {
    throw new PosternError(
      'WrongScope',
      "The proof is for another resource. Prove again with this resource's id as the scope.",
    )
  }
  if (BigInt(proof.message) !== holderMessage(holder)) {
    throw new PosternError(
      'WrongHolder',
      "The proof is for another holder. Prove again with the hash of this holder's DID as the message.",
    )
  }
  if (proof.merkleTreeRoot !== (await groups.rootAt(resource, size))) {
    await records.get(resource)
    throw new PosternError(
      'UnknownRoot',
      `The proof's root is not that of this record's group at size ${size}. Read the group again, and prove against it.`,
    )
  }
  if (proof.merkleTreeDepth !== TREE_DEPTH) {
    throw new PosternError(
      'InvalidProof',
      `The proof is made at depth ${proof.merkleTreeDepth}. Prove at depth ${TREE_DEPTH}, as every buyer does.`,
    )
  }
  await useThreadlessCurve()
  if (!(await verifyProof(proof as Parameters<typeof verifyProof>[0]))) {
    throw new PosternError(
      'InvalidProof',
      'The proof does not verify. Make a new one with the identity that paid.',
    )
  }
  if (!(await claims.add(resource, proof.nullifier, holder))) {
    throw new PosternError(
      'AlreadyClaimed',
      'This purchase was claimed for another holder. Fetch with that key, or have it delegate content/fetch.',
    )
  }
  return { nullifier: proof.nullifier }
}
