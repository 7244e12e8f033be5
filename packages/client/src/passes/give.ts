import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Count } from '@postern/capabilities/scalars'
import * as z from 'zod'
import { during, keyringIn, type Session } from '../session.ts'
import { throwIfCancelled } from '../transport/http.ts'
import { formatGift, MOST_GIVEN } from './gift.ts'
import { type Holding, holdingOf, type Membership, type OwnTicket, untouched } from './holding.ts'
import { hasEnded } from './list.ts'
import { passOf } from './lookup.ts'
import { groupTooSmall, membershipOf, proveTicket } from './proof.ts'
import { catchUp } from './restore.ts'
import { givenKeyOf, LONGEST_GAP } from './spent.ts'
import type { ProvenTicket } from './store.ts'
import type { GiveOptions, PassRef } from './types.ts'

const Options = z.object({ tickets: z.int().min(1).max(MOST_GIVEN), minAnonymity: Count.default(0) })

function firstUntouched(holding: Holding, count: number): OwnTicket[] {
  const found: OwnTicket[] = []
  for (const ticket of untouched(holding)) if (found.push(ticket) === count) return found
  throw new PosternError(
    'NoTickets',
    holding.members.length === 0
      ? 'This seed has not bought the pass. Buy it first.'
      : `The pass has ${found.length} of the ${count} tickets left to give. Give fewer, or buy it again once it is used up.`,
    { left: found.length },
  )
}

/** Proves tickets for keys that the seed derives, so that the giver can open what they open. */
export async function give(base: Session, ref: PassRef, options: GiveOptions): Promise<string> {
  const session = during(base, options)
  const { tickets: count, minAnonymity } = parse(Options, options, 'the options')
  keyringIn(session)
  const pass = await passOf(session, ref)
  if (hasEnded(pass)) throw new PosternError('NoTickets', 'The pass has ended, so its tickets open nothing.')
  const holding = await holdingOf(session, pass)
  await catchUp(session, holding)
  if (pass.tickets === undefined && holding.taken.size + count > LONGEST_GAP / 2) {
    throw new PosternError(
      'LimitExceeded',
      `A subscription may have ${LONGEST_GAP / 2} tickets out that are not spent. Give more once some are.`,
    )
  }
  firstUntouched(holding, count)
  if (pass.holders < minAnonymity) throw groupTooSmall(pass.holders, minAnonymity)

  const memberships = new Map<Membership, Awaited<ReturnType<typeof membershipOf>>>()
  const tickets: ProvenTicket[] = []
  // Another process may take a ticket while it is proved here, and then the next one stands in.
  while (tickets.length < count) {
    const proven: [OwnTicket, ProvenTicket][] = []
    for (const ticket of firstUntouched(holding, count - tickets.length)) {
      throwIfCancelled(session)
      options.onProgress?.({ phase: 'proving', note: `${tickets.length + proven.length + 1} of ${count}` })
      const membership =
        memberships.get(ticket.member) ?? (await membershipOf(session, pass, ticket.member, options))
      memberships.set(ticket.member, membership)
      proven.push([
        ticket,
        await proveTicket(session, pass, ticket, { key: await givenKeyOf(ticket), membership }),
      ])
    }
    for (const [{ id }, ticket] of proven) {
      if (await session.passes.facts.add('taken', id, {})) tickets.push(ticket)
      holding.taken.set(id, undefined)
    }
  }
  return formatGift({ service: session.info.did, pass: pass.pass, tickets })
}
