import { advance } from '../../payment/advance.ts'
import { noncesOf, report } from '../../payment/report.ts'
import type { Handler } from '../index.ts'

export const handle: Handler<'consume/status'> = async (context, { nb }) => {
  const purchase = await context.purchases.find(nb.resource, nb.commitment)
  if (!purchase) {
    await context.records.get(nb.resource)
    return { status: 'unpaid' }
  }
  const progress = await advance(context, purchase)
  return progress.purchase.state === 'closed'
    ? { status: 'unpaid' }
    : report(context, progress, noncesOf(context.identity, nb))
}
