import { type DID, Hash, isMap } from '@postern/capabilities/scalars'
import type { Delegation } from '@ucanto/interface'
import type { RecordRef } from '../consume/entry.ts'
import { keyringIn, requireSigner, type Session } from '../session.ts'
import { type Invoker, invoke } from '../transport/invoke.ts'
import { linksOf } from './chain.ts'
import { subjectsOf } from './subjects.ts'

/** Ends a delegation and all below it, from the next request on. */
export async function revoke(session: Session, delegation: Delegation): Promise<{ time: number }> {
  const revoker = await revokerOf(session, linksOf(delegation))
  return invoke(session, { ...revoker, attach: [delegation] }, 'ucan/revoke', { ucan: delegation.cid })
}

export interface RevokeAllOptions {
  to: DID
  /** A share of a purchase is signed by that purchase's own key. With this, those shares end, and nothing else. */
  purchase?: RecordRef
}

/** Ends all that the caller has given to a DID so far, and all below it. It needs no copy of any delegation. */
export async function revokeAll(
  session: Session,
  { to, purchase }: RevokeAllOptions,
): Promise<{ revocation: string; time: number }> {
  requireSigner(session, 'Revoking')
  const issuer = purchase ? await holderOf(session, purchase) : session.signer
  const result = await invoke(session, { issuer }, 'ucan/revoke-all', { audience: to })
  session.revocations.set(`${issuer.did()} ${to}`, result.revocation)
  return result
}

async function holderOf(session: Session, purchase: RecordRef) {
  const { resource } = await (await import('../consume/entry.ts')).entryOf(session, purchase)
  return (await keyringIn(session).purchase(session.info.did, resource)).holder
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
