import { PosternError } from '@postern/capabilities/errors'
import type { Handler } from '../handlers.ts'
import { proofGraph } from './request.ts'

export const handle: Handler<'ucan/revoke', 'delegations'> = async (
  { delegations },
  { subject, nb, request },
) => {
  const delegation = request.token(nb.ucan, 'proof')
  if (!delegation) {
    throw new PosternError(
      'DelegationNotFound',
      `The delegation ${nb.ucan} did not come with the invocation. Attach it, with its proofs, as a proof.`,
    )
  }

  const graph = proofGraph(request, delegation)
  const upstream = new Set([delegation])
  for (const link of upstream) {
    if (link.issuer === subject && link.isSigned()) {
      await delegations.revoke(delegation.id, subject)
      return { time: Date.now() }
    }
    for (const proof of graph.get(link) ?? []) if (proof.audience === link.issuer) upstream.add(proof)
  }
  throw new PosternError(
    'NotUpstream',
    `${subject} issued neither the delegation ${nb.ucan} nor a proof above it. Ask one of its issuers to revoke it.`,
  )
}
