import type { Pass } from '@postern/capabilities/answers'
import type { Hex } from '@postern/capabilities/scalars'
import type { Session } from '../session.ts'
import { type Holding, holdingOf, type OwnTicket, untouched } from './holding.ts'
import { hasEnded } from './list.ts'
import { passOf } from './lookup.ts'
import { proveTicket } from './proof.ts'
import { discover, knownPasses } from './restore.ts'
import { syncIfCheap } from './spent.ts'
import type { ProvenTicket } from './store.ts'
import type { PassRef } from './types.ts'

/** Long enough for the content at hand to arrive, and for a short program to end. */
const FIRST_MILLISECONDS = 1000
const RENEW_MILLISECONDS = 60_000
const IDLE_MILLISECONDS = 60 * 60_000

/** A proof's size tells when it was made, so one that the group has outgrown would tie a ticket to the one before. */
export function preparedFor(
  session: Session,
  pass: Pass,
  ticket: OwnTicket,
): Promise<ProvenTicket> | undefined {
  const prepared = session.passes.prepared.get(pass.pass)
  return prepared?.id === ticket.id && prepared.size >= pass.holders ? prepared.proven : undefined
}

async function prepareNext(session: Session, holding: Holding): Promise<void> {
  const { pass } = holding
  const { prepared } = session.passes
  const next = () => (hasEnded(pass) ? undefined : untouched(holding).next().value)
  const first = next()
  if (first && !preparedFor(session, pass, first)) await syncIfCheap(session, holding)
  const ticket = next()
  if (!ticket) return
  const proven = preparedFor(session, pass, ticket) ?? proveTicket(session, pass, ticket)
  prepared.set(pass.pass, { id: ticket.id, size: pass.holders, proven })
  await proven.catch((error) => {
    if (prepared.get(pass.pass)?.proven === proven) prepared.delete(pass.pass)
    throw error
  })
}

/**
 * Keeps the next ticket's proof ready until the client has left the pass alone for an hour. Its timers keep no
 * process alive. A failure is left for the next purchase to meet.
 */
export function keepPrepared(base: Session, pass: Hex, delay = FIRST_MILLISECONDS, since = Date.now()): void {
  const { timers, proveAhead, signal } = base.passes
  clearTimeout(timers.get(pass))
  if (!proveAhead || signal?.aborted || Date.now() - since > IDLE_MILLISECONDS) return
  const session = { ...base, signal }
  const timer = setTimeout(async () => {
    await passOf(session, pass)
      .then(async (fresh) => prepareNext(session, await holdingOf(session, fresh)))
      .catch(() => {})
    // At random, so that the reads do not tell when the last ticket was spent.
    if (timers.get(pass) === timer)
      keepPrepared(session, pass, RENEW_MILLISECONDS * (0.5 + Math.random()), since)
  }, delay)
  timers.set(pass, timer)
  timer.unref?.()
}

export async function prepare(session: Session, ref?: PassRef): Promise<void> {
  const refs = ref ? [ref] : (await knownPasses(session)).filter((pass) => !hasEnded(pass))
  for (const one of refs) {
    const holding = await holdingOf(session, await passOf(session, one))
    if (holding.members.length === 0) await discover(session, holding)
    await prepareNext(session, holding)
    if (untouched(holding).next().value) keepPrepared(session, holding.pass.pass, RENEW_MILLISECONDS)
  }
}
