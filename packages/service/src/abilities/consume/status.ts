import { advance } from '../../payment/advance.ts'
import { goodsOf } from '../../payment/goods.ts'
import { noncesOf, report } from '../../payment/report.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'consume/status'> = async (context, { nb, record }) => {
  const purchase = await context.purchases.find(nb.resource, nb.commitment)
  if (!purchase) {
    if (!record) await goodsOf(context, nb.resource)
    return { status: 'unpaid' }
  }
  const progress = await advance(context, purchase)
  return progress.purchase.state === 'closed'
    ? { status: 'unpaid' }
    : report(context, progress, noncesOf(context.identity, nb))
}
