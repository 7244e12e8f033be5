import { readFile, stat } from 'node:fs/promises'
import { PosternError, quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { formatDelegation, readDelegation } from '@postern/client/delegation/codec'
import { describeDelegation } from '@postern/client/delegation/describe'
import { fileError } from '@postern/client/file-error'
import { signerOf } from '@postern/client/keys'
import type { Side, StoredDelegation } from '@postern/home/home'
import { heldProofs, type Profile, readProfile, seeded } from '@postern/home/profile'
import { openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { readStdin } from '../prompt.ts'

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

export async function ls(cli: Cli): Promise<void> {
  const delegations = (await allOf(cli, await readProfile(cli))).map(({ about }) => about)
  if (delegations.length === 0) cli.note('You have given and received no delegation.')
  const blocks = delegations.map(({ cid, side, revoked, expired, text }) => {
    return `${cid} (${side}${revoked ? ', revoked' : expired ? ', expired' : ''})\n${text.replace(/^/gm, '  ')}`
  })
  await cli.result({ delegations }, blocks.join('\n\n'))
}

export async function revoke(cli: Cli, _options: object, source: string): Promise<void> {
  const session = await openSession(cli, { needs: 'signer' })
  const known = await allOf(cli, session)
  const found = known.find(({ about }) => about.cid === source)
  if (!found && /^(baf[a-z2-7]{50,}|zdp\w{40,})$/.test(source)) {
    throw new PosternError(
      'DelegationNotFound',
      `${source} was not made from this home folder. Give its file or its base64 string instead.`,
    )
  }
  const delegation = found?.read ?? (await delegationIn(cli, source))
  const { cid } = describeDelegation(delegation)
  const { time } = await session.client.delegations.revoke(delegation)
  await session.home?.keepDelegation('given', {
    cid,
    delegation: await formatDelegation(delegation),
    revoked: true,
  })
  await cli.result({ cid, time }, `Revoked ${cid}, and all below it, at ${session.service}.`)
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
