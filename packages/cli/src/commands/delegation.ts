import { readFile, stat } from 'node:fs/promises'
import { PosternError, quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { parse } from '@postern/capabilities/parse'
import { Did, isMap } from '@postern/capabilities/scalars'
import { formatDelegation, readDelegation } from '@postern/client/delegation/codec'
import { describeDelegation } from '@postern/client/delegation/describe'
import { fileError } from '@postern/client/file-error'
import { signerOf } from '@postern/client/keys'
import type { Side, StoredDelegation } from '@postern/home/home'
import { findService, heldProofs, type Profile, readProfile, seeded } from '@postern/home/profile'
import { keepRevocation, type Revocation, revocationsIn } from '@postern/home/revocations'
import { openSession, type Session } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { readStdin } from '../prompt.ts'
import { recordRef } from './arguments.ts'

/** The delegation in a file, on stdin, or in the argument itself, which is then longer than file names are. */
async function delegationIn(cli: Cli, source: string) {
  if (source === '-') return readDelegation(await readStdin(cli))
  try {
    if ((await stat(source)).size <= limits.requestBytes) return await readDelegation(await readFile(source))
  } catch (error) {
    if (/^[\w+/=\s-]{256,}$/.test(source)) return readDelegation(source)
    throw fileError('read', source, error)
  }
  throw new PosternError('InvalidDelegation', `${source} is too large to be a delegation.`)
}

async function allOf(cli: Cli, { home }: Profile) {
  const kept = async (side: Side) =>
    ((await home?.delegations(side)) ?? []).map((stored) => ({ ...stored, side }))
  const inEnvironment = (await heldProofs(cli, {})).map((delegation) => ({
    delegation,
    side: 'received' as Side,
  }))
  const all: (Omit<StoredDelegation, 'cid'> & { side: Side })[] = [
    ...(await kept('given')),
    ...(await kept('received')),
    ...inEnvironment,
  ]
  return Promise.all(
    all.map(async ({ side, revoked = false, delegation }) => {
      const read = await readDelegation(delegation)
      return { read, about: { ...describeDelegation(read), side, revoked } }
    }),
  )
}

export async function add(cli: Cli, _options: object, source: string): Promise<void> {
  const { home, seed } = seeded(await readProfile(cli))
  const delegation = await delegationIn(cli, source)
  const about = describeDelegation(delegation)
  const did = (await signerOf({ seed })).did()
  if (about.audience !== did) {
    throw new PosternError(
      'InvalidDelegation',
      `The delegation was issued to ${about.audience}, and you are ${did}. Ask for one to your DID.`,
    )
  }
  if (about.expired)
    throw new PosternError('InvalidDelegation', 'The delegation has expired. Ask for a new one.')
  await home.keepDelegation('received', { cid: about.cid, delegation: await formatDelegation(delegation) })
  await cli.result(about, `Added ${about.cid}\n${about.text}`)
}

/** A revocation holds at one service, so `revoked` speaks of the service in use, if one is set. */
export async function ls(cli: Cli): Promise<void> {
  const profile = await readProfile(cli)
  const url = await findService(cli, profile)
  const pin = url ? await profile.home?.pin(url) : undefined
  const isHere = ({ service }: Revocation) =>
    pin ? service.did === pin.did && service.chainId === pin.chainId : !url || service.url === url
  const revocations = await revocationsIn(profile.home)
  const delegations = (await allOf(cli, profile)).map(({ about }) => {
    const own = revocations.filter(({ cid }) => cid === about.cid)
    return {
      ...about,
      revoked: about.revoked || own.some(isHere),
      revokedAt: own.map(({ service }) => service.url),
    }
  })
  if (delegations.length === 0) cli.note('You have given and received no delegation.')
  const blocks = delegations.map(({ cid, side, revoked, revokedAt, expired, text }) => {
    const where =
      revokedAt.length > 0
        ? `\nIt was revoked at ${revokedAt.join(' and ')}, and at no other service.`
        : revoked
          ? '\nWhere it was revoked was not recorded. Revoke it again to be sure of this service.'
          : ''
    return `${cid} (${side}${revoked ? ', revoked' : expired ? ', expired' : ''})\n${(text + where).replace(/^/gm, '  ')}`
  })
  await cli.result({ delegations }, blocks.join('\n\n'))
}

interface RevokeFlags {
  to?: string
  purchase?: string[]
  schema?: string
}

export async function revoke(cli: Cli, flags: RevokeFlags, source: string | undefined): Promise<void> {
  const { to, purchase, schema } = flags
  if (to !== undefined && source === undefined && (purchase || !schema) && !purchase?.[2])
    return revokeAll(cli, flags)
  if (source === undefined || to !== undefined || purchase || schema) {
    throw new PosternError(
      'InvalidArguments',
      'Name one delegation by its CID or file; or give --to <did>, perhaps with one --purchase.',
    )
  }
  const session = await openSession(cli, { needs: 'signer' })
  const known = await allOf(cli, session)
  const found = known.find(({ about }) => about.cid === source)
  if (!found && /^(baf[a-z2-7]{50,}|zdp\w{40,})$/.test(source)) {
    throw new PosternError(
      'DelegationNotFound',
      `${source} was not made from this home folder. Give its file or its base64 string instead, or its audience with --to.`,
    )
  }
  const delegation = found?.read ?? (await delegationIn(cli, source))
  const { cid } = describeDelegation(delegation)
  const { time } = await session.client.delegations.revoke(delegation)
  await session.home?.keepDelegation('given', { cid, delegation: await formatDelegation(delegation) })
  await remember(session, { cid })
  await cli.result({ cid, time }, `Revoked ${cid}, and all below it, at ${session.service}.`)
}

const remember = async ({ home, service, client }: Session, what: Omit<Revocation, 'service'>) =>
  home && keepRevocation(home, service, client.pin, what)

async function revokeAll(cli: Cli, flags: RevokeFlags): Promise<void> {
  const to = parse(Did, flags.to, '--to')
  const purchase = flags.purchase && recordRef(flags.purchase[0] ?? '', flags.purchase[1], flags.schema)
  const session = await openSession(cli, { needs: purchase ? 'seed' : 'signer' })
  const { client } = session
  const { revocation, time } = await client.delegations.revokeAll({ to, purchase })
  const resource = purchase && (await import('@postern/client/consume/entry')).resourceOf(purchase)
  await remember(session, { audience: to, resource, id: revocation })

  const ended = (await allOf(cli, session)).filter(
    ({ about }) => about.side === 'given' && about.audience === to && !about.expired,
  )
  for (const { read, about } of ended) {
    const [{ nb }] = read.capabilities
    const shared = about.issuer !== client.did && isMap(nb) ? nb.resource : undefined
    if (resource ? shared !== resource : about.issuer !== client.did && !shared) continue
    // A purchase's own key signed its shares, so the seed's revocation has not ended them.
    if (!resource && shared) await client.delegations.revoke(read)
    await remember(session, { cid: about.cid })
  }
  if (!purchase)
    cli.note(
      'A purchase that was shared from another home folder is not covered: run this again with --purchase.',
    )
  cli.note(
    `A delegation to this DID works again only if it is made ${session.home ? 'from this home folder, or ' : ''}with --after ${revocation}`,
  )
  const what = purchase ? 'every share of that purchase with' : 'all that you have given to'
  await cli.result(
    { to, revocation, time },
    `Revoked ${what} ${to}, and all below it, at ${session.service}.`,
  )
}

export async function rm(cli: Cli, _options: object, cid: string): Promise<void> {
  const { home } = seeded(await readProfile(cli))
  if (!(await home.delegations('received')).some((stored) => stored.cid === cid)) {
    throw new PosternError(
      'DelegationNotFound',
      `You have added no delegation ${quote(cid)}. See: postern delegation ls`,
    )
  }
  await home.forgetDelegation('received', cid)
  await cli.result({ cid }, `Forgot ${cid}.`)
}
