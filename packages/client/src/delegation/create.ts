import { capabilities } from '@postern/capabilities/abilities'
import { withoutUndefined } from '@postern/capabilities/capability'
import { Limits } from '@postern/capabilities/caveats'
import { PosternError, quote } from '@postern/capabilities/errors'
import { includesAbility, isWholeOnly } from '@postern/capabilities/grant'
import { parse } from '@postern/capabilities/parse'
import { factsAfter, RevocationId } from '@postern/capabilities/revocation'
import { type DID, Did } from '@postern/capabilities/scalars'
import { DID as DIDs, delegate } from '@ucanto/core'
import type { Capabilities, Delegation, Principal } from '@ucanto/interface'
import type * as z from 'zod'
import { type Amount, onWire } from '../amount.ts'
import type { Authority } from '../session.ts'
import { endOf } from './chain.ts'
import { abilitiesIn, actingFor, subjectsOf } from './subjects.ts'

export interface DelegationOptions {
  to: DID
  /** Abilities, or patterns such as `publish/*`. */
  can: string[]
  limits?: Omit<Limits, 'minPrice' | 'maxPrice'> & { minPrice?: Amount; maxPrice?: Amount }
  /** Arguments that must have exactly these values. */
  pins?: Record<string, unknown>
  /** In seven days by default; null for never. */
  expires?: Date | null
  /** Whose authority is passed on. By default that of the publisher whom the issuer is, or acts for. */
  with?: DID
  /** Ids from `revokeAll` for this audience, which it outlives. Those of this client are added for you. */
  after?: string[]
}

const DEFAULT_SECONDS = 7 * 24 * 60 * 60

const refusal = (message: string) => new PosternError('InvalidArguments', message)

/** Issues a delegation. What would grant nothing, or more than was meant, is refused here and now. */
export async function createDelegation(
  authority: Authority,
  options: DelegationOptions,
): Promise<Delegation> {
  const { to, can, limits = {}, pins = {}, expires, with: given, after = [], ...rest } = options
  const [unknown] = Object.keys(withoutUndefined(rest))
  if (unknown) throw refusal(`A delegation has no option ${quote(unknown)}. Ranges go in "limits".`)
  if (!Array.isArray(can) || can.length === 0) throw refusal('List at least one ability to delegate.')

  const subject = parse(Did, given ?? actingFor(authority), 'the DID to act for')
  const ranges = withoutUndefined(
    parse(
      Limits,
      {
        ...limits,
        minPrice: onWire(limits.minPrice, 'minPrice'),
        maxPrice: onWire(limits.maxPrice, 'maxPrice'),
      },
      'the limits',
    ),
  )
  if (ranges.minPrice && ranges.maxPrice && BigInt(ranges.minPrice) > BigInt(ranges.maxPrice)) {
    throw refusal('minPrice is above maxPrice, so no price would be allowed. Correct one of them.')
  }
  // Such as an unset shell variable gives.
  if (ranges.prefix === '' || ranges.stores?.includes(''))
    throw refusal('An empty prefix or store would allow everything. Fill it in, or leave the limit out.')
  const limited = Object.keys(ranges).length > 0 ? { limits: ranges } : {}
  const grants = [...new Set(can)].map((pattern) =>
    grantOf(pattern, subject, withoutUndefined(pins), limited),
  )

  // Content is staged before its record is uploaded. Of an upload's arguments, staging has only `schema`.
  const { schema, ...uploadPins } = withoutUndefined(pins)
  const grantsAbility = (ability: string) => can.some((pattern) => includesAbility(pattern, ability))
  const stages = grantsAbility('publish/blob/begin') && Object.keys(uploadPins).length === 0
  if (grantsAbility('publish/upload') && !stages) {
    grants.push(grantOf('publish/blob/*', subject, withoutUndefined({ schema }), limited))
  }

  return delegate({
    issuer: authority.signer,
    audience: principalOf(to),
    capabilities: grants as unknown as Capabilities,
    expiration: expirationOf(expires),
    // Without a nonce, a delegation made again within the second would be revoked along with the first.
    nonce: crypto.randomUUID(),
    facts: factsAfter([
      ...parse(RevocationId.array(), after, 'after'),
      ...[authority.revocations?.get(`${authority.signer.did()} ${to}`) ?? []].flat(),
    ]),
    proofs: subject === authority.signer.did() ? [] : proofsToPassOn(authority, subject, can),
  })
}

function grantOf(pattern: string, subject: DID, pins: Record<string, unknown>, limited: object) {
  const abilities = abilitiesIn(String(pattern))
  if (abilities.length === 0) {
    throw refusal(`${quote(String(pattern))} is no ability. Use one of ${abilitiesIn('*').join(', ')}.`)
  }
  const pinned = Object.entries(pins).map(([key, value]) => {
    const shapes = abilities.map((can): Record<string, z.ZodType> => capabilities[can].nb.shape)
    const shape = shapes.find((candidate) => Object.hasOwn(candidate, key))?.[key]
    if (!shape) throw refusal(`${pattern} has no argument ${quote(key)} to pin. Delegate it separately.`)
    return [key, parse(shape, value, `the pin ${quote(key)}`)]
  })
  const nb = { ...Object.fromEntries(pinned), ...limited }
  if (Object.keys(nb).length === 0) return { can: pattern, with: subject }
  if (isWholeOnly(pattern) || (pattern.startsWith('ucan/') && 'limits' in nb)) {
    throw refusal(`A delegation with limits or pins never grants ${pattern}. Delegate it separately.`)
  }
  return { can: pattern, with: subject, nb }
}

function principalOf(to: DID): Principal {
  try {
    return DIDs.parse(Did.parse(to))
  } catch {
    throw refusal('The audience is not a DID. Give the whole of it, such as did:key:z6Mk….')
  }
}

function expirationOf(expires: Date | null | undefined): number {
  const now = Math.floor(Date.now() / 1000)
  if (expires === undefined) return now + DEFAULT_SECONDS
  if (expires === null) return Number.POSITIVE_INFINITY
  if (expires instanceof Date && expires.getTime() > Date.now()) return Math.ceil(expires.getTime() / 1000)
  throw refusal('A delegation must expire at a date in the future, or never.')
}

function proofsToPassOn({ signer, proofs }: Authority, subject: DID, patterns: string[]): Delegation[] {
  const live = proofs.filter(
    (proof) => proof.audience.did() === signer.did() && endOf(proof) > Date.now() / 1000,
  )
  const needed = patterns.flatMap((pattern) => {
    const backing = live.filter((proof) => subjectsOf(proof, abilitiesIn(pattern)).includes(subject))
    if (backing.length > 0) return backing
    throw new PosternError(
      'Unauthorized',
      `This key holds no unexpired delegation of ${pattern} for ${subject} to pass on. Ask for one first.`,
    )
  })
  return [...new Set(needed)]
}
