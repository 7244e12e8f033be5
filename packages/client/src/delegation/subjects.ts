import { type Ability, capabilities } from '@postern/capabilities/abilities'
import { PosternError } from '@postern/capabilities/errors'
import { includesAbility } from '@postern/capabilities/grant'
import type { DID } from '@postern/capabilities/scalars'
import type { Delegation } from '@ucanto/interface'
import type { Authority } from '../session.ts'
import { proofsOf } from './chain.ts'

const ABILITIES = Object.keys(capabilities) as Ability[]
const PUBLISHING = ABILITIES.filter((can) => /^(schema|publish|account)\//.test(can))

/** The abilities that `*`, `publish/*` or an ability's own name stands for. */
export const abilitiesIn = (pattern: string): Ability[] =>
  ABILITIES.filter((can) => includesAbility(pattern, can))

/** The DIDs for which a delegation speaks of any of `abilities`. `ucan:*` passes on all that its issuer has. */
export function subjectsOf(delegation: Delegation, abilities: Ability[] = ABILITIES): DID[] {
  const grants = delegation.capabilities.filter((grant) =>
    abilities.some((can) => includesAbility(grant.can, can)),
  )
  const subjects = new Set(grants.map((grant) => grant.with as DID | 'ucan:*'))
  if (subjects.delete('ucan:*')) {
    subjects.add(delegation.issuer.did())
    for (const proof of proofsOf(delegation))
      for (const did of subjectsOf(proof, abilities)) subjects.add(did)
  }
  return [...subjects] as DID[]
}

/**
 * The publisher to act for. Expired and misaddressed proofs count too: an agent whose proof has lapsed
 * must be refused, not go on to publish in its own name.
 */
export function actingFor({ signer, proofs, publisher }: Authority): DID {
  if (publisher) return publisher
  const subjects = new Set(proofs.flatMap((proof) => subjectsOf(proof, PUBLISHING)))
  subjects.delete(signer.did())
  const [only = signer.did(), ...others] = subjects
  if (others.length === 0) return only
  throw new PosternError(
    'InvalidConfiguration',
    `The proofs speak for ${subjects.size} publishers. Name the publisher to act for.`,
    { publishers: [...subjects] },
  )
}
