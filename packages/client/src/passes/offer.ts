import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { onWire, unitsOf } from '../amount.ts'
import { actingFor } from '../delegation/subjects.ts'
import { ensurePayout } from '../payout/default.ts'
import type { Session } from '../session.ts'
import { invokeAsPublisher } from '../transport/invoke.ts'
import { listPasses } from './list.ts'
import { passOf } from './lookup.ts'
import type { OfferOptions, Opening } from './types.ts'

export async function offer(session: Session, { price, maxPrice, until, ...terms }: OfferOptions) {
  if (until !== undefined && !(until instanceof Date))
    throw new PosternError('InvalidArguments', 'until must be a Date.')
  // Such as an unset shell variable gives.
  if (terms.prefix === '')
    throw new PosternError(
      'InvalidArguments',
      'An empty prefix would cover everything. Fill it in, or leave it out.',
    )
  const { pass } = await invokeAsPublisher(session, 'pass/offer', {
    ...terms,
    price: String(unitsOf(price, 'price')),
    maxPrice: onWire(maxPrice, 'maxPrice'),
    until: until && Math.floor(until.getTime() / 1000),
  })
  const news = await ensurePayout(session)
  return { ...(await passOf(session, pass)), ...news }
}

export const withdraw = async (session: Session, name: string) =>
  passOf(session, (await invokeAsPublisher(session, 'pass/withdraw', { name })).pass)

/** How often each of the publisher's records was opened by a ticket of any pass, most often first. */
export async function openings(session: Session): Promise<Opening[]> {
  const all = new Map<Hex, Opening>()
  for await (const { name: pass, schema, holders } of listPasses(session, { owner: actingFor(session) })) {
    let cursor: string | undefined
    for (let more = holders > 0; more; more = cursor !== undefined) {
      const page = await invokeAsPublisher(session, 'account/openings', { name: pass, cursor })
      for (const { resource, name, count } of page.openings)
        all.set(resource, { resource, schema, name, count: count + (all.get(resource)?.count ?? 0) })
      cursor = page.cursor
    }
  }
  return [...all.values()].sort((a, b) => b.count - a.count || (a.name < b.name ? -1 : 1))
}
