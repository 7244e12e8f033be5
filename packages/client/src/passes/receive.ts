import { PosternError } from '@postern/capabilities/errors'
import { spentId } from '@postern/capabilities/ticket'
import type { Session } from '../session.ts'
import { readGift } from './gift.ts'
import { describeHolding, type Holding, holdingOf } from './holding.ts'
import { passOf } from './lookup.ts'
import { syncSpent } from './spent.ts'
import type { HeldPass } from './types.ts'

/** Stores the tickets of a string, and learns which are spent: an agent with no home finds its records again by that. */
async function receive(session: Session, text: string): Promise<Holding> {
  const { facts } = session.passes
  const gift = await readGift(text)
  if (gift.service !== session.info.did) {
    throw new PosternError(
      'InvalidArguments',
      `The tickets are for the service ${gift.service}, and this is ${session.info.did}. Use them there.`,
    )
  }
  const pass = await passOf(session, gift.pass)
  await facts.set('pass', pass.pass, { pass })
  for (const ticket of gift.tickets)
    await facts.set('gift', `${pass.pass}.gift.${spentId(ticket.proof.nullifier)}`, ticket)
  const holding = await holdingOf(session, pass)
  await syncSpent(session, holding)
  return holding
}

export const add = async (session: Session, text: string): Promise<HeldPass> =>
  describeHolding(session, await receive(session, text))

/** The strings that were given to `connect` are read when tickets are first needed. */
export function receiveUnread(session: Session): Promise<void> {
  const { unread } = session.passes
  return session.withLock('tickets', async () => {
    for (; unread.length > 0; unread.shift()) await receive(session, unread[0] as string)
  })
}
