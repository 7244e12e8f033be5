import { concerns, type Demand, judge } from '@postern/capabilities/grant'
import { limits } from '@postern/capabilities/limits'
import type { Delegation } from '@ucanto/interface'
import { linksOf, proofsOf } from './chain.ts'
import { subjectsOf } from './subjects.ts'

/** Whether some chain from the subject down to `audience` allows the call, but for revocation and `uses`. */
function serves(link: Delegation, audience: string, demand: Demand): boolean {
  const issuer = link.issuer.did()
  return (
    link.audience.did() === audience &&
    link.capabilities.some(
      (grant) => concerns(grant, demand.call.can, demand.with) && !judge(grant, demand).shortfall,
    ) &&
    (issuer === demand.with || proofsOf(link).some((proof) => serves(proof, issuer, demand)))
  )
}

/**
 * The proofs to send with a call. Only the service knows what is revoked or used up, and only its clock
 * counts, so all that could serve go along. If none could, the nearest misses go, so that the refusal can
 * name the link that fell short. Proofs about anyone else never leave the client.
 */
export function chooseProofs(held: Delegation[], invoker: string, demand: Demand): Delegation[] {
  const candidates =
    [
      (proof: Delegation) => serves(proof, invoker, demand),
      (proof: Delegation) => subjectsOf(proof, [demand.call.can]).some((did) => did === demand.with),
      (proof: Delegation) => subjectsOf(proof).some((did) => did === demand.with),
    ]
      .map((fits) => held.filter(fits))
      .find((proofs) => proofs.length > 0) ?? []

  const chosen: Delegation[] = []
  for (const proof of candidates.toSorted((a, b) => Math.sign(b.expiration - a.expiration) || 0)) {
    if (chosen.length === 0 || linksOf(...chosen, proof).length <= limits.proofsPerInvocation)
      chosen.push(proof)
  }
  return chosen
}
