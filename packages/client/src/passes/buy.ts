import type { Pass } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import { recall, statusOf } from '../consume/buyer.ts'
import { checkoutOf } from '../consume/purchase.ts'
import { isOwned } from '../journal.ts'
import { during, keyringIn, type Session } from '../session.ts'
import { keepPrepared } from './ahead.ts'
import { describeHolding, holdingOf, ownLeft } from './holding.ts'
import { passOf } from './lookup.ts'
import { adopt, catchUp, discover, purchaserOf } from './restore.ts'
import { roundOf } from './round.ts'
import type { BoughtPass, BuyPassOptions, PassRef } from './types.ts'

function notForSale({ withdrawn, payTo }: Pass): PosternError {
  const cause = withdrawn
    ? 'was withdrawn'
    : payTo
      ? 'has ended, or is about to'
      : 'has no payout address yet'
  return new PosternError('NotForSale', `The pass ${cause}, so nothing was paid. Ask its publisher.`)
}

/**
 * Each purchase of a pass has the next identity of the seed, and the next is begun only when the last has no ticket
 * left. So a retry, here or in another home, finds the same purchase or its fresh tickets, and pays nothing.
 */
export async function buyPass(base: Session, ref: PassRef, given: BuyPassOptions): Promise<BoughtPass> {
  const options = { ...given }
  const session = during(base, options)
  keyringIn(session)
  const pass = await passOf(session, ref)
  return session.withLock(pass.pass, async () => {
    options.onProgress?.({ phase: 'checking' })
    const holding = await holdingOf(session, pass)
    await catchUp(session, holding)
    const earlier = holding.members.length
    const round = roundOf(session, pass, earlier)
    const purchaser = purchaserOf(session, pass, round)
    const { confirm } = options
    const checkout = checkoutOf(purchaser, {
      ...options,
      confirm: confirm && ((quote) => confirm({ ...quote, earlier })),
    })
    const isPending = (await recall(purchaser)).state === 'pending'
    const isWanted = earlier === 0 || (options.again === true && ownLeft(holding) === 0)
    const owned = async () => ({
      outcome: 'owned' as const,
      price: '0',
      ...(await describeHolding(session, await holdingOf(session, pass))),
    })
    if (!isPending && !isWanted) return owned()

    let purchase = await (isPending ? checkout.awaitPayment() : checkout.askStatus())
    if (isOwned(purchase) && !isPending) {
      await adopt(session, holding, [{ round, index: purchase.index ?? 0, start: 0 }])
      return owned()
    }
    if (!isOwned(purchase)) {
      if (!isWanted) return owned()
      if (!pass.forSale) throw notForSale(pass)
      const paid = await checkout.pay()
      if (paid.wasOwned) return owned()
      purchase = paid
    }
    keepPrepared(session, pass.pass)
    const { price = pass.price, transaction, index = 0 } = purchase
    const grown = { ...pass, holders: Math.max(pass.holders, index + 1) }
    return {
      outcome: 'paid',
      price,
      transaction,
      ...(purchase.payToUnsigned && { payToUnsigned: true }),
      ...(await describeHolding(session, await holdingOf(session, grown))),
    }
  })
}

export async function passStatus(session: Session, ref: PassRef) {
  const holding = await holdingOf(session, await passOf(session, ref))
  await discover(session, holding)
  const purchases = holding.members.length
  const next = purchaserOf(session, holding.pass, roundOf(session, holding.pass, purchases))
  const known = await recall(next)
  const latest = known.state === 'pending' ? await statusOf(next, known) : known
  return { purchases: purchases + Number(isOwned(latest)), pending: latest.state === 'pending' }
}
