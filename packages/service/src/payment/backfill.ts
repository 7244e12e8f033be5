// Purchases of the first release name no payer. The job enters them, from the chain's record of each payment.
import type { Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import { payerOf } from '../adapters/chain/uses.ts'
import type { Purchase } from '../adapters/dynamodb/purchases.ts'
import type { JobContext } from '../context.ts'

type Needs = Pick<JobContext, 'payers' | 'purchases' | 'groups' | 'chain'>

/** The release before may still answer while this one is deployed. A second pass takes what it wrote meanwhile. */
const OVERLAP_MILLISECONDS = 15 * 60_000

export async function backfillPayers(context: Needs, inTime: () => boolean): Promise<void> {
  const { payers, purchases } = context
  let { began, passes, last } = (await payers.backfill()) ?? { began: Date.now(), passes: 0, last: undefined }
  const isDue = () => passes === 0 || (passes === 1 && Date.now() > began + OVERLAP_MILLISECONDS)
  while (isDue() && inTime()) {
    const page = await purchases.scan(last)
    const from = passes === 0 ? 0 : began - OVERLAP_MILLISECONDS
    const unentered = page.items.filter(({ payer, since }) => !payer && since >= from)
    await pMap(unentered, (purchase) => enter(context, purchase), { concurrency: 8 })
    last = page.last
    if (!last) passes++
    await payers.setBackfill({ began, passes, last })
  }
}

async function enter({ payers, chain }: Needs, purchase: Purchase): Promise<void> {
  if (purchase.state === 'closed') return
  if (purchase.state !== 'pending')
    return payers.add(await payerOf(await chain(), purchase.payment), purchase)
  await payers.reserveNonce(purchase.authorization)
  await payers.add(purchase.authorization.from, purchase)
}

/** Whether every wallet that paid for the record is entered. Those that are not yet are its group's first members. */
export async function knowsPayers({ payers, purchases, groups }: Needs, resource: Hex): Promise<boolean> {
  if ((await payers.backfill())?.passes) return true
  const [first] = await groups.page(resource, 0)
  const purchase = first === undefined ? undefined : await purchases.find(resource, first)
  return !purchase || purchase.payer !== undefined
}
