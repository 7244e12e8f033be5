import { asInUcan } from '../../authority/identity.ts'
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
