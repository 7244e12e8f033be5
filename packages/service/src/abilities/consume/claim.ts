import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { verifyMembership } from '../../access/membership.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'consume/claim', 'records' | 'groups' | 'claims' | 'limiter'> = async (
  { records, groups, claims, limiter },
  { subject: holder, nb },
) => {
  const { resource, size, proof } = nb
  if (BigInt(proof.scope) !== BigInt(resource)) {
    throw new PosternError(
      'WrongScope',
      "The proof is for another resource. Prove again with this resource's id as the scope.",
    )
  }
  await verifyMembership({ groups, limiter }, { group: resource, size, proof, key: holder }).catch(
    async (error) => {
      if (isPosternError(error, 'UnknownRoot')) await records.get(resource)
      throw error
    },
  )
  if (!(await claims.add(resource, proof.nullifier, holder))) {
    throw new PosternError(
      'AlreadyClaimed',
      'This purchase was claimed for another holder. Fetch with that key, or have it delegate content/fetch.',
    )
  }
  return { nullifier: proof.nullifier }
}
