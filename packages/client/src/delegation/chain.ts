import { isDelegation } from '@ucanto/core'
import type { Delegation } from '@ucanto/interface'

/** The proofs of a delegation that travel with it. */
export const proofsOf = (delegation: Delegation): Delegation[] => delegation.proofs.filter(isDelegation)

/** Delegations and all that is above them, each once. */
export function linksOf(...delegations: Delegation[]): Delegation[] {
  const links = new Map(delegations.map((link) => [`${link.cid}`, link]))
  for (const link of links.values()) for (const proof of proofsOf(link)) links.set(`${proof.cid}`, proof)
  return [...links.values()]
}

/** When the last of a delegation's chains ends, in Unix seconds. */
export function endOf(delegation: Delegation): number {
  const proofs = proofsOf(delegation)
  const issuer = delegation.issuer.did()
  const grantsOwn = delegation.capabilities.some((grant) => grant.with === issuer || grant.with === 'ucan:*')
  if (grantsOwn || proofs.length === 0) return delegation.expiration
  return Math.min(delegation.expiration, Math.max(...proofs.map(endOf)))
}
