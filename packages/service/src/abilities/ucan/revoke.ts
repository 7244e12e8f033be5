import { PosternError } from '@postern/capabilities/errors'
import { checkProofCount } from '../../authority/request.ts'
import type { Handler } from '../handler.ts'

/** `nb.proof` is not needed: the way up from the delegation is found among the blocks that were sent. */
export const handle: Handler<'ucan/revoke', 'delegations' | 'identity'> = async (
  { delegations, identity },
  { subject, nb, request },
) => {
  const delegation = request.token(nb.ucan, 'proof')
  if (!delegation) {
    throw new PosternError(
      'DelegationNotFound',
      `The delegation ${nb.ucan} did not come with the invocation. Attach it, with its proofs, as a proof.`,
    )
  }

  checkProofCount(request, delegation)
  const upstream = new Set([delegation])
  for (const link of upstream) {
    if (identity.same(link.issuer, subject) && link.isSigned()) {
      await delegations.revoke(delegation, subject)
      return { time: Date.now() }
    }
    for (const proof of request.proofsOf(link))
      if (identity.same(proof.audience, link.issuer)) upstream.add(proof)
  }
  throw new PosternError(
    'NotUpstream',
    `${subject} issued neither the delegation ${nb.ucan} nor a proof above it. Ask one of its issuers to revoke it.`,
  )
}
