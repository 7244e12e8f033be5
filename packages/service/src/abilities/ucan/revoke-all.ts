import * as Principal from '@ipld/dag-ucan/did'
import { PosternError } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import type { Handler } from '../handler.ts'

export const handle: Handler<'ucan/revoke-all', 'delegations' | 'identity'> = async (
  { delegations, identity },
  { subject, nb },
) => {
  const revocation = await delegations.revokeAll(
    identity.canonical(subject),
    identity.canonical(asInUcan(nb.audience)),
  )
  return { revocation, time: Date.now() }
}

/** A DID that no UCAN can name, such as one that was cut short, would be revoked to no effect. */
function asInUcan(did: DID): DID {
  try {
    return Principal.parse(did).did() as DID
  } catch {
    throw new PosternError(
      'InvalidArguments',
      'The audience is not a DID. Give the whole of it, such as did:key:z6Mk….',
    )
  }
}
