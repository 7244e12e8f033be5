import { PosternError } from '@postern/capabilities/errors'
import { includesAbility } from '@postern/capabilities/grant'
import { parse } from '@postern/capabilities/parse'
import { type DID, Did, type Hex } from '@postern/capabilities/scalars'
import { archiveDelegation, formatDelegation, readDelegation } from '@postern/client/delegation/codec'
import { createDelegation } from '@postern/client/delegation/create'
import { describeDelegation } from '@postern/client/delegation/describe'
import { signerOf } from '@postern/client/keys'
import { heldProofs, type Profile, readProfile, secretOf } from '@postern/home/profile'
import { revocationsIn } from '@postern/home/revocations'
import { openSession, publisherOf } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { saveOutput } from '../output/save.ts'
import { readPairs, recordRef } from './arguments.ts'
import { readExpiry } from './expiry.ts'

interface Flags {
  can?: string[]
  purchase?: string[]
  schema?: string
  prefix?: string
  minPrice?: string
  maxPrice?: string
  fields?: string[]
  stores?: string[]
  uses?: number
  pin?: string[]
  expires?: string
  after?: string[]
  output?: string
  publisher?: string
}

const DEFAULT_LIFE = '7d'

const splitCommas = (values: string[] | undefined) => values?.flatMap((value) => value.split(','))

/** Amounts and names are text on the wire, so only what cannot be one of those is read as JSON. */
function pinnedValue(argument: string, text: string): unknown {
  if (!/^(true$|false$|[[{"])/.test(text) && argument !== 'version') return text
  try {
    return JSON.parse(text)
  } catch {
    throw new PosternError('InvalidArguments', `The value of --pin ${argument} is not valid JSON.`)
  }
}

/** The revocations that a delegation to `to` outlives. A share names only its own purchase's, to stay unlinked. */
async function outlived(
  { home }: Profile,
  to: DID,
  { after = [] }: Flags,
  purchase?: Hex,
): Promise<string[]> {
  const kept = (await revocationsIn(home)).filter(
    ({ audience, resource }) => audience === to && resource === purchase,
  )
  return [...after, ...kept.flatMap(({ id }) => id ?? [])]
}

async function grant(cli: Cli, profile: Profile, to: DID, flags: Flags) {
  const { schema, prefix, minPrice, maxPrice, stores, uses } = flags
  const can = splitCommas(flags.can)
  if (!can)
    throw new PosternError(
      'InvalidArguments',
      'Say what is given, as in --can publish/upload, or name a --purchase.',
    )
  const signer = await signerOf(secretOf(profile))
  const proofs = await Promise.all((await heldProofs(cli, profile)).map((proof) => readDelegation(proof)))
  return createDelegation(
    { signer, proofs },
    {
      to,
      can,
      limits: { schema, prefix, minPrice, maxPrice, fields: splitCommas(flags.fields), stores, uses },
      pins: Object.fromEntries(
        readPairs('--pin', flags.pin).map(([key, text]) => [key, pinnedValue(key, text)]),
      ),
      expires: readExpiry(flags.expires ?? DEFAULT_LIFE),
      after: await outlived(profile, to, flags),
      with: await publisherOf(profile, flags.publisher),
    },
  )
}

async function sharePurchase(cli: Cli, to: DID, [owner = '', name, ...extra]: string[], flags: Flags) {
  const others = [
    flags.prefix,
    flags.minPrice,
    flags.maxPrice,
    flags.stores,
    flags.pin,
    flags.publisher,
    ...extra,
  ]
  if (others.some((value) => value !== undefined) || flags.can?.some((can) => can !== 'content/fetch')) {
    throw new PosternError(
      'InvalidArguments',
      '--purchase gives the fetch of one record, and takes only --fields, --uses, --expires and --after.',
    )
  }
  const ref = recordRef(owner, name, flags.schema)
  const terms = {
    to,
    fields: splitCommas(flags.fields),
    uses: flags.uses,
    expires: readExpiry(flags.expires ?? DEFAULT_LIFE),
  }
  const session = await openSession(cli, { needs: 'seed' })
  const { resourceOf } = await import('@postern/client/consume/entry')
  const after = await outlived(session, to, flags, resourceOf(ref))
  return session.client.delegations.sharePurchase(ref, { ...terms, after })
}

/** Where a limit reads as if it bound an ability that it does not. */
function loopholesIn(abilities: string[], { minPrice, maxPrice, fields, pin = [] }: Flags): string[] {
  const pins = (start: string) => pin.some((pair) => pair.startsWith(start))
  const hasFloor = minPrice !== undefined || pins('price=')
  const gives = (can: string) => abilities.some((pattern) => includesAbility(pattern, can))
  return [
    (minPrice ?? maxPrice) &&
      gives('content/fetch') &&
      'Prices do not limit fetching: it may fetch records of any price.',
    maxPrice && !hasFloor && gives('publish/upload') && 'Without --min-price, it may publish for free.',
    hasFloor &&
      gives('publish/upload') &&
      !pins('overwrite=false') &&
      'It may also reprice your records in its scope, and replace their conditions. --pin overwrite=false forbids that.',
    fields && gives('publish/upload') && '--fields limits only fetching: it may publish any field.',
  ].filter((text) => typeof text === 'string')
}

export async function create(cli: Cli, flags: Flags, did: string): Promise<void> {
  const to = parse(Did, did, 'the DID')
  const profile = await readProfile(cli)
  const made = await (flags.purchase
    ? sharePurchase(cli, to, flags.purchase, flags)
    : grant(cli, profile, to, flags))
  const about = describeDelegation(made)
  const delegation = await formatDelegation(made)
  // Kept before it is handed out, since revoking it alone takes the delegation itself.
  await profile.home?.keepDelegation('given', { cid: about.cid, delegation })
  const path =
    flags.output && flags.output !== '-'
      ? await saveOutput(flags.output, await archiveDelegation(made))
      : undefined
  for (const text of [about.text, ...loopholesIn(about.abilities, flags)]) cli.note(text)
  if (flags.expires === undefined) cli.note(`The default is --expires ${DEFAULT_LIFE}.`)
  cli.note(`To end it sooner: postern delegation revoke ${profile.home ? about.cid : '<this delegation>'}`)
  await cli.result({ ...about, delegation, path }, path ? `Wrote ${path}` : delegation)
}
