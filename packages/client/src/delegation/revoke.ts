import { Hash, isMap } from '@postern/capabilities/scalars'
import type { Delegation } from '@ucanto/interface'
import type { Session } from '../session.ts'
import { type Invoker, invoke } from '../transport/invoke.ts'
import { linksOf } from './chain.ts'
import { subjectsOf } from './subjects.ts'

/** Ends a delegation and all below it, from the next request on. */
export async function revoke(session: Session, delegation: Delegation): Promise<{ time: number }> {
  const revoker = await revokerOf(session, linksOf(delegation))
  return invoke(session, { ...revoker, attach: [delegation] }, 'ucan/revoke', { ucan: delegation.cid })
}

/** Which of the caller's keys is upstream: its own, a purchase's holder, or one whose revoking it was given. */
async function revokerOf({ signer, keyring, info, proofs }: Session, links: Delegation[]): Promise<Invoker> {
  const issuers = new Set(links.map((link) => link.issuer.did()))
  if (issuers.has(signer.did())) return { issuer: signer }
  for (const { nb } of links.flatMap((link) => link.capabilities)) {
    const resource = isMap(nb) ? Hash.safeParse(nb.resource).data : undefined
    const holder = resource && (await keyring?.purchase(info.did, resource))?.holder
    if (holder && issuers.has(holder.did())) return { issuer: holder }
  }
  const upstream = proofs
    .flatMap((proof) => subjectsOf(proof, ['ucan/revoke']))
    .find((did) => issuers.has(did))
  return { issuer: signer, with: upstream }
}
