import type { Pass } from '@postern/capabilities/answers'
import type { Hex } from '@postern/capabilities/scalars'
import { isOwned } from '../journal.ts'
import type { Session } from '../session.ts'
import { type Round, roundOf } from './round.ts'
import type { ProvenTicket } from './store.ts'
import type { HeldPass } from './types.ts'

/** A paid purchase of the pass. */
export interface Membership {
  round: Round
  /** Its place in the pass's group. */
  index: number
  /** The position in the seed's order that spending starts from. */
  start: number
}

export type OwnTicket = { id: string; member: Membership; position: number }
export type Ticket = OwnTicket | { id: string; gift: ProvenTicket }

/** What the store says that the caller has of one pass. */
export interface Holding {
  pass: Pass
  members: Membership[]
  /** Received tickets that are not known to be spent. */
  gifts: Map<string, ProvenTicket>
  spent: Set<string>
  /** Tickets that are taken and not known to be spent: the record that each was set aside for, or none if it was given away. */
  taken: Map<string, Hex | undefined>
}

export async function holdingOf(session: Session, pass: Pass): Promise<Holding> {
  const { facts } = session.passes
  const ids = await facts.index()
  const spent = new Set(ids('spent', pass.pass))
  const holding: Holding = { pass, members: [], gifts: new Map(), spent, taken: new Map() }
  while (session.keyring) {
    const id = `${pass.pass}.${holding.members.length}`
    const { purchase } = (await facts.get('round', id)) ?? {}
    if (!isOwned(purchase) || purchase?.index === undefined) break
    const start = (await facts.get('start', id))?.position ?? 0
    holding.members.push({
      round: roundOf(session, pass, holding.members.length),
      index: purchase.index,
      start,
    })
  }
  for (const id of ids('gift', pass.pass).filter((id) => !spent.has(id)))
    holding.gifts.set(id, (await facts.get('gift', id)) as ProvenTicket)
  for (const id of ids('taken', pass.pass).filter((id) => !spent.has(id)))
    holding.taken.set(id, (await facts.get('taken', id))?.resource)
  return holding
}

export const ticketAt = (member: Membership, position: number): OwnTicket => ({
  id: `${member.round.id}.${position}`,
  member,
  position,
})

/** The seed's tickets that nothing has touched, in the order in which they are spent. For a subscription it never ends. */
export function* untouched({ pass, members, spent, taken }: Holding): Generator<OwnTicket, undefined> {
  const { tickets = Number.POSITIVE_INFINITY } = pass
  for (const member of members) {
    for (let step = 0; step < tickets; step++) {
      const ticket = ticketAt(member, (member.start + step) % tickets)
      if (!spent.has(ticket.id) && !taken.has(ticket.id)) yield ticket
    }
  }
}

/** The tickets that are taken and not known to be spent. */
export function takenTickets({ members, gifts, taken }: Holding): Ticket[] {
  return [...taken.keys()].flatMap((id): Ticket | [] => {
    const gift = gifts.get(id)
    if (gift) return { id, gift }
    const member = members.find(({ round }) => id.startsWith(`${round.id}.`))
    return member ? ticketAt(member, Number(id.slice(member.round.id.length + 1))) : []
  })
}

export const givenAway = ({ taken }: Holding): number =>
  [...taken.values()].filter((resource) => !resource).length

export const ownSpent = ({ spent }: Holding): number =>
  [...spent].filter((id) => !id.includes('.gift.')).length

/** The seed's own tickets that are neither spent nor given away. */
export function ownLeft(holding: Holding): number {
  const { pass, members } = holding
  if (members.length === 0) return 0
  return members.length * (pass.tickets ?? Number.POSITIVE_INFINITY) - ownSpent(holding) - givenAway(holding)
}

export function leftIn(holding: Holding): HeldPass['left'] {
  const left = ownLeft(holding) + holding.gifts.size
  return Number.isFinite(left) ? left : null
}

export async function describeHolding(session: Session, holding: Holding): Promise<HeldPass> {
  const opened: HeldPass['opened'] = []
  for (const id of holding.spent) {
    const { resource, given = false } = (await session.passes.facts.get('spent', id)) ?? {}
    if (resource) opened.push({ resource, given })
  }
  const { pass, members } = holding
  return { pass, purchases: members.length, left: leftIn(holding), given: givenAway(holding), opened }
}
