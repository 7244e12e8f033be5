import type { SpentTicket } from '@postern/capabilities/answers'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { holderMark, maskResource, spentId } from '@postern/capabilities/ticket'
import * as ed25519 from '@ucanto/principal/ed25519'
import { keyringIn, type Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { type Holding, type Membership, ownSpent, type Ticket, ticketAt } from './holding.ts'

/** A subscription's tickets are looked for until this many in a row are unspent. Nothing may leave a longer gap. */
export const LONGEST_GAP = 1024

/** The key that a ticket has if it is given. It is also the holder of the record that the ticket then opens. */
export const givenKeyOf = async (ticket: Ticket): Promise<string> =>
  'gift' in ticket
    ? ticket.gift.key
    : ed25519.format(await ed25519.derive(ticket.member.round.keys.givenKey(ticket.position)))

/** Every page, always: stopping early, or asking for a ticket, would tell the service which tickets are one person's. */
async function readSpent(session: Session, id: Hex): Promise<Map<Hex, SpentTicket>> {
  const all = new Map<Hex, SpentTicket>()
  let cursor: string | undefined
  do {
    const page = await read(session, 'spentTickets', { id, cursor })
    for (const listed of page.spent) all.set(listed.id, listed)
    cursor = page.cursor
  } while (cursor)
  return all
}

/** Notes what a ticket opened. The record comes first, so that no crash leaves a spent ticket whose record is unknown. */
export async function noteSpent(
  { passes: { facts } }: Session,
  holding: Holding,
  ticket: Ticket,
  { resource, ...opened }: { resource: Hex; nullifier: string; groupSize: number; key?: string },
): Promise<void> {
  await facts.add('opened', resource, { pass: holding.pass.pass, ...opened })
  await markSpent(facts, holding, ticket, { resource, given: opened.key !== undefined })
}

export async function markSpent(
  facts: Session['passes']['facts'],
  holding: Holding,
  { id }: Ticket,
  spent: { resource?: Hex; given: boolean },
): Promise<void> {
  await facts.set('spent', id, spent)
  holding.spent.add(id)
  holding.taken.delete(id)
  holding.gifts.delete(id)
}

async function noteListed(
  session: Session,
  holding: Holding,
  ticket: Ticket,
  nullifier: string,
  listed: SpentTicket,
) {
  const resource = maskResource(nullifier, listed.resource)
  const isHolder = (did: DID) => holderMark(nullifier, did) === listed.holder
  const opened = {
    resource,
    nullifier,
    groupSize: 'gift' in ticket ? ticket.gift.size : ticket.member.index + 1,
  }
  if (
    !('gift' in ticket) &&
    isHolder((await keyringIn(session).purchase(session.info.did, resource)).holder.did())
  )
    return noteSpent(session, holding, ticket, opened)
  const key = await givenKeyOf(ticket)
  if (isHolder(ed25519.parse(key).did())) return noteSpent(session, holding, ticket, { ...opened, key })
  // Whoever was given the ticket named a holder of their own.
  await markSpent(session.passes.facts, holding, ticket, { resource, given: true })
}

/** The last position that is known to be spent or taken, or -1. */
export function lastUsed({ spent, taken }: Holding, { round }: Membership): number {
  const ids = [...spent, ...taken.keys()].filter((id) => id.startsWith(`${round.id}.`))
  return ids.reduce((last, id) => Math.max(last, Number(id.slice(round.id.length + 1))), -1)
}

/** This long after a pass has ended, by a clock that works at all, its list can grow no more. */
const FINAL_SECONDS = 60 * 60

/** Brings the holding and the store up to date with what was spent anywhere, by matching the public list here. */
export async function syncSpent(session: Session, holding: Holding): Promise<void> {
  const { pass, members, gifts, spent } = holding
  const hasOpenTickets =
    gifts.size > 0 || members.length * (pass.tickets ?? Number.MAX_VALUE) > ownSpent(holding)
  const { facts } = session.passes
  if (
    !hasOpenTickets ||
    (gifts.size === 0 && (await facts.get('final', pass.pass))?.rounds === members.length)
  )
    return
  const isFinal = pass.until !== undefined && Date.now() / 1000 > pass.until + FINAL_SECONDS
  const list = await readSpent(session, pass.pass)

  async function match(ticket: Ticket): Promise<boolean> {
    const nullifier =
      'gift' in ticket ? ticket.gift.proof.nullifier : await ticket.member.round.nullifierAt(ticket.position)
    const listed = list.get(spentId(nullifier))
    if (listed) await noteListed(session, holding, ticket, nullifier, listed)
    return listed !== undefined
  }
  for (const [id, gift] of [...gifts]) await match({ id, gift })
  for (const member of list.size > 0 ? members : []) {
    let last = lastUsed(holding, member)
    for (let position = 0; position < (pass.tickets ?? last + 1 + LONGEST_GAP); position++) {
      const ticket = ticketAt(member, position)
      if (!spent.has(ticket.id) && (await match(ticket))) last = Math.max(last, position)
    }
  }
  if (isFinal) await facts.set('final', pass.pass, { rounds: members.length })
}

/** Up to these sizes, reading and matching the list costs little beside a proof. */
const FEW_TICKETS = 500
const FEW_IN_ALL = 8192

/** Another home of the same seed may have spent the next ticket. Showing it again would tie two records together. */
export async function syncIfCheap(session: Session, holding: Holding): Promise<void> {
  const { tickets = Number.POSITIVE_INFINITY, holders } = holding.pass
  if (tickets <= FEW_TICKETS && tickets * holders <= FEW_IN_ALL) await syncSpent(session, holding)
}
