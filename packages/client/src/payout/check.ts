import { PosternError } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { verifyPayout } from './verify.ts'

const REPLACED_KEPT = 50

const unproven = (cause: string, publisher: DID) =>
  new PosternError('PayoutUnproven', `${cause}, so nothing was paid. If that stays so, tell the publisher.`, {
    publisher,
  })

/**
 * The address that a publisher has signed, or nothing if they have signed none that this client ever saw. A service
 * can show an old signature or none, so the newest is remembered and there is no way back from it.
 */
export function signedPayTo(session: Session, publisher: DID): Promise<Hex | undefined> {
  return session.withLock(`payout ${publisher}`, async () => {
    const seen = await session.payouts.get(publisher)
    if (seen && seen.format > 1) {
      throw new PosternError(
        'InvalidConfiguration',
        'What is kept of payout addresses was written by a newer postern. Upgrade postern.',
      )
    }
    const { signedPayout } = await read(session, 'publisher', { did: publisher })
    if (!signedPayout) {
      if (!seen) return undefined
      throw unproven(
        'The publisher has signed a payout address, and the service withholds the signature',
        publisher,
      )
    }
    const payout = await verifyPayout(session.info, publisher, signedPayout)
    if (!payout) throw unproven("The signature of the payout address is not the publisher's", publisher)
    const { id, time, payTo } = payout
    if (id === seen?.id) return payTo
    if (seen && (time < seen.time || seen.replaced.includes(id)))
      throw unproven('The service shows a payout address that the publisher has replaced', publisher)
    const replaced = seen ? [...seen.replaced, seen.id].slice(-REPLACED_KEPT) : []
    await session.payouts.set(publisher, { format: 1, id, time, replaced })
    return payTo
  })
}

/** Refuses an address that is not the signed one. Tells whether there is a signed one. */
export async function checkPayTo(session: Session, publisher: DID, payTo: Hex): Promise<boolean> {
  const signed = await signedPayTo(session, publisher)
  if (signed === undefined || signed === payTo) return signed !== undefined
  throw unproven(
    `The service asks for payment to ${payTo}, but the publisher has signed ${signed}`,
    publisher,
  )
}
