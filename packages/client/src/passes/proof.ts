import { TicketProof } from '@postern/capabilities/abilities/pass'
import type { Pass } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import { ticketScope } from '@postern/capabilities/ticket'
import { type MerklePath, PAGE_MEMBERS } from '@postern/capabilities/tree'
import * as ed25519 from '@ucanto/principal/ed25519'
import { toHex } from 'viem/utils'
import type { ClaimOptions } from '../consume/claim-options.ts'
import { pathTo } from '../consume/group.ts'
import { loadProver } from '../prover.ts'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import type { Membership, OwnTicket } from './holding.ts'
import type { ProvenTicket } from './store.ts'

export const groupTooSmall = (groupSize: number, minAnonymity: number): PosternError =>
  new PosternError(
    'GroupTooSmall',
    `The pass has ${groupSize} of the ${minAnonymity} holders that a ticket is to hide among. Nothing was spent; try again later.`,
    { groupSize, minAnonymity },
  )

/**
 * A member's path to the root of the whole group. Reading one's own page before a redemption would narrow the ticket
 * down to that page, so every holder reads the last page, and one that needs a full page reads them all, once.
 */
export async function membershipOf(
  session: Session,
  { pass: id }: Pass,
  { index, round }: Membership,
  options: ClaimOptions = {},
): Promise<{ size: number; path: MerklePath }> {
  const { facts } = session.passes
  const group = options.verify
    ? await (await import('../registry/anchored.ts')).anchoredGroup(session, id, index, options)
    : await read(session, 'group', { id })
  const { minAnonymity = 0 } = options
  if (group.size < minAnonymity) throw groupTooSmall(group.size, minAnonymity)
  const pageAt = async (page: number) =>
    (await read(session, 'groupPage', { id, page })).members.slice(0, group.size - page * PAGE_MEMBERS)
  const [own, last] = [Math.floor(index / PAGE_MEMBERS), group.pages.length - 1]
  let members = await pageAt(Math.max(last, 0))
  const kept = own < last ? (await facts.get('page', `${id}.${own}`))?.members : members
  for (let page = 0; !kept && page < last; page++) {
    const commitments = await pageAt(page)
    if (page === own) members = commitments
  }
  members = kept ?? members
  if (members[index % PAGE_MEMBERS] !== (await round.commitment()))
    throw new PosternError('InvalidResponse', "The pass's group lacks your purchase. Tell the operator.")
  const path = pathTo({ index, members }, group)
  if (!kept) await facts.set('page', `${id}.${own}`, { members })
  return { size: group.size, path }
}

/** Proves a ticket for a key, by default a new one. The proof names no record. */
export async function proveTicket(
  session: Session,
  pass: Pass,
  { member, position }: OwnTicket,
  { key, membership }: { key?: string; membership?: Awaited<ReturnType<typeof membershipOf>> } = {},
): Promise<ProvenTicket> {
  const [prove, { size, path }] = await Promise.all([
    loadProver(session.provingKeys),
    membership ?? membershipOf(session, pass, member),
  ])
  const signer = key ? ed25519.parse(key) : await ed25519.generate()
  const ticket = member.round.numberAt(position)
  const scope = toHex(ticketScope(pass.pass, ticket), { size: 32 })
  // The prover pads the path that it is given, which would spoil it for the next ticket.
  const proof = await prove(member.round.keys.identity, structuredClone(path), {
    holder: signer.did(),
    scope,
  })
  return { ticket: String(ticket), size, proof: TicketProof.parse(proof), key: ed25519.format(signer) }
}
