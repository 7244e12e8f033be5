import type { Pass } from '@postern/capabilities/answers'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { PAGE_MEMBERS } from '@postern/capabilities/tree'
import type { Purchaser } from '../consume/buyer.ts'
import { remember } from '../consume/buyer.ts'
import { type Abortable, during, type Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { describeHolding, type Holding, holdingOf, type Membership } from './holding.ts'
import { listPasses } from './list.ts'
import { passOf } from './lookup.ts'
import { receiveUnread } from './receive.ts'
import { type Round, roundOf } from './round.ts'
import { LONGEST_GAP, lastUsed, syncSpent } from './spent.ts'
import type { HeldPass } from './types.ts'

/** One purchase of a pass goes through the steps of a record's, with a journal of its own. */
export function purchaserOf(session: Session, pass: Pass, round: Round): Purchaser {
  const { facts } = session.passes
  const journal: Session['journal'] = {
    get: async () => (await facts.get('round', round.id))?.purchase,
    async set(purchase) {
      await facts.set('pass', pass.pass, { pass })
      await facts.set('round', round.id, { purchase })
    },
  }
  return {
    session: { ...session, journal },
    entry: { ...pass, resource: pass.pass, removed: pass.withdrawn },
    keys: round.keys,
    commitment: () => round.commitment(),
  }
}

const randomBelow = (bound: number) => (crypto.getRandomValues(new Uint32Array(1))[0] as number) % bound

/**
 * Adds purchases that were made elsewhere to the holding. That other home may still be spending and giving, so this
 * one starts somewhere else in the order.
 */
export async function adopt(session: Session, holding: Holding, found: Membership[]): Promise<void> {
  const { pass } = holding
  holding.members.push(...found)
  await syncSpent(session, holding)
  for (const member of found) {
    member.start = pass.tickets
      ? randomBelow(pass.tickets)
      : lastUsed(holding, member) + 1 + randomBelow(LONGEST_GAP / 4)
    await session.passes.facts.set('start', member.round.id, { position: member.start })
    await remember(purchaserOf(session, pass, member.round), { state: 'paid', index: member.index })
  }
}

/**
 * Looks for the seed's purchases among the members that it has not looked through. It reads their pages to the end,
 * so that the service learns neither the commitment nor its page. Tells whether it found any.
 */
export async function discover(session: Session, holding: Holding): Promise<boolean> {
  const { pass } = holding
  const { facts } = session.passes
  const searched = (await facts.get('searched', pass.pass))?.size ?? 0
  // Another call may have done that search since the holding was read.
  if (searched > 0) Object.assign(holding, await holdingOf(session, pass))
  const { members } = holding
  if (!session.keyring || pass.holders <= searched) return false
  const found: Membership[] = []
  for (let page = Math.floor(searched / PAGE_MEMBERS); page * PAGE_MEMBERS < pass.holders; page++) {
    const { members: commitments } = await read(session, 'groupPage', { id: pass.pass, page })
    // A pass is bought again only once it is used up, so a seed's rounds stand in the group in their order.
    for (;;) {
      const round = roundOf(session, pass, members.length + found.length)
      const at = commitments.indexOf(await round.commitment())
      if (at < 0) break
      found.push({ round, index: page * PAGE_MEMBERS + at, start: 0 })
    }
  }
  if (found.length > 0) await adopt(session, holding, found)
  await facts.set('searched', pass.pass, { size: pass.holders })
  return found.length > 0
}

/** Learns all that was bought and spent elsewhere. */
export async function catchUp(session: Session, holding: Holding): Promise<void> {
  if (!(await discover(session, holding))) await syncSpent(session, holding)
}

/** The passes that the store knows, as they were last seen. */
export async function knownPasses(session: Session): Promise<Pass[]> {
  const { facts } = session.passes
  await receiveUnread(session)
  const stored = await Promise.all((await facts.index())('pass').map((id) => facts.get('pass', id)))
  return stored.flatMap((fact) => fact?.pass ?? [])
}

export async function held(
  base: Session,
  options: Abortable & { refresh?: boolean } = {},
): Promise<HeldPass[]> {
  const session = during(base, options)
  const all: HeldPass[] = []
  for (const known of await knownPasses(session)) {
    const pass = options.refresh ? await passOf(session, known.pass) : known
    const holding = await holdingOf(session, pass)
    if (options.refresh) {
      await session.passes.facts.set('pass', pass.pass, { pass })
      await catchUp(session, holding)
    }
    if (holding.members.length + holding.gifts.size + holding.spent.size > 0)
      all.push(await describeHolding(session, holding))
  }
  return all
}

export async function restore(base: Session, options: Abortable & { owner?: DID } = {}): Promise<HeldPass[]> {
  const session = during(base, options)
  const known = new Set<Hex>((await knownPasses(session)).map(({ pass }) => pass))
  if (session.keyring) {
    for await (const pass of listPasses(session, { owner: options.owner }))
      if (pass.holders > 0 && !known.has(pass.pass)) await discover(session, await holdingOf(session, pass))
  }
  return held(session, { refresh: true })
}
