import { limits } from '@postern/capabilities/limits'
import { LIST_PURCHASES } from '@postern/capabilities/sign-in'
import { signedInWallet } from '../../access/sign-in.ts'
import { fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import { isLiveFor, isX402 } from '../../adapters/dynamodb/purchases.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'consume/purchases'> = async (context, { subject: holder, nb, host }) => {
  const wallet = await signedInWallet(context, nb.signIn, { holder, host, purpose: LIST_PURCHASES })
  // Read first, so that `complete` holds for the page that follows.
  const backfill = await context.payers.backfill()
  const { items, last } = await context.payers.page(
    wallet,
    nb.limit ?? limits.pageSize,
    fromCursor(nb.cursor),
  )
  const purchases = (await context.purchases.findMany(items)).flatMap((purchase) => {
    if (!isLiveFor(wallet, purchase) || purchase.state !== 'joined') return []
    const { resource, record, commitment, index, payment } = purchase
    const { value: price, transaction, time } = payment
    return { resource, ...record, price, transaction, time, ...(!isX402(purchase) && { commitment, index }) }
  })
  return { purchases, complete: Boolean(backfill?.passes), ...toCursor(last) }
}
