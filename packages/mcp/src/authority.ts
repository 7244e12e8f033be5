import type { Ability } from '@postern/capabilities/abilities'
import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { type DID, Did } from '@postern/capabilities/scalars'
import { readDelegation } from '@postern/client/delegation/codec'
import { describeDelegation } from '@postern/client/delegation/describe'
import { subjectsOf } from '@postern/client/delegation/subjects'
import { signerOf } from '@postern/client/keys'
import type { Front } from '@postern/home/front'
import { heldProofs, type Profile, secretOf } from '@postern/home/profile'

const PUBLISHING: Ability[] = ['publish/upload', 'publish/remove', 'schema/register']

/** What a publisher has delegated to this server. */
export interface DelegatedAuthority {
  publisher: DID
  /** The delegations that speak of `can`, in words. Nothing if there is none. */
  limitsOn(can: Ability): string | undefined
}

/** The server never publishes in its own name: there no delegation would limit the agent. */
export async function delegatedAuthority(
  front: Front,
  profile: Profile,
  chosen: string | undefined,
): Promise<DelegatedAuthority | undefined> {
  const wanted = parse(Did.optional(), chosen, '--publisher')
  const self = profile.key || profile.seed ? (await signerOf(secretOf(profile))).did() : undefined
  const proofs = await Promise.all((await heldProofs(front, profile)).map((proof) => readDelegation(proof)))
  const usable = proofs.filter((proof) => {
    const { cid, audience, expired } = describeDelegation(proof)
    if (expired) front.note(`The delegation ${cid} has expired.`)
    else if (audience !== self) front.note(`The delegation ${cid} is for another key, ${audience}.`)
    return !expired && audience === self
  })
  const publishers = [...new Set(usable.flatMap((proof) => subjectsOf(proof, PUBLISHING)))].filter(
    (did) => did !== self && did === (wanted ?? did),
  )
  const [publisher, another] = publishers
  if (another) {
    throw new PosternError(
      'InvalidConfiguration',
      `The delegations are from ${publishers.join(' and ')}. Choose one with --publisher.`,
    )
  }
  if (wanted && !publisher) {
    throw new PosternError(
      'InvalidConfiguration',
      `No delegation lets this key publish for ${wanted}. Add one, or leave --publisher out.`,
    )
  }
  return (
    publisher && {
      publisher,
      limitsOn: (can) =>
        usable
          .filter((proof) => subjectsOf(proof, [can]).includes(publisher))
          .map((proof) => describeDelegation(proof).text)
          .join(' Or: ') || undefined,
    }
  )
}
