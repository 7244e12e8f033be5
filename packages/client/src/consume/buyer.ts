import type { ResultOf } from '@postern/capabilities/abilities'
import type { Entry } from '@postern/capabilities/answers'
import { withoutUndefined } from '@postern/capabilities/capability'
import { limits } from '@postern/capabilities/limits'
import type { AnswerOf } from '@postern/capabilities/reads'
import { identityOf } from '../identity.ts'
import { asShown, isOwned, originOf, type Purchase } from '../journal.ts'
import { type PurchaseKeys, throwaway } from '../keys.ts'
import { keyringIn, type Session } from '../session.ts'
import { INVOCATION_SECONDS, invoke } from '../transport/invoke.ts'
import { read } from '../transport/read.ts'
import { entryOf, type RecordRef } from './entry.ts'
import { findMember } from './group.ts'
import { requireUnpaid } from './last-payment.ts'

/** A seed's side of one purchase, of a record or of a pass. */
export interface Purchaser {
  session: Session
  entry: Pick<
    Entry,
    'resource' | 'owner' | 'schema' | 'name' | 'price' | 'payTo' | 'forSale' | 'payBefore' | 'removed'
  >
  keys: Omit<PurchaseKeys, 'holder'>
  commitment(): Promise<string>
}

/** A seed's side of one record. */
export interface Buyer extends Purchaser {
  entry: Entry
  keys: PurchaseKeys
}

export async function buyerOf(session: Session, entry: Entry): Promise<Buyer> {
  const keys = await keyringIn(session).purchase(session.info.did, entry.resource)
  return {
    session,
    entry,
    keys,
    commitment: async () => String((await identityOf(keys.identity)).commitment),
  }
}

const now = () => Math.floor(Date.now() / 1000)

/** What the journal says. A record that it does not know is `unpaid`. */
export async function recall({ session, entry }: Purchaser): Promise<Purchase> {
  const { resource, owner, schema, name } = entry
  return (
    (await session.journal.get(resource)) ?? { resource, owner, schema, name, state: 'unpaid', time: now() }
  )
}

/** Writes to the journal. What is paid or claimed stays so, whatever a slower process has to say. */
export async function remember(buyer: Purchaser, change: Partial<Purchase>): Promise<Purchase> {
  const known = await recall(buyer)
  const state = isOwned(known) && change.state !== 'claimed' ? known.state : (change.state ?? known.state)
  const origin = state === 'pending' ? 'followed' : (change.origin ?? originOf(known))
  const purchase = withoutUndefined({ ...known, ...change, state, origin, time: now() })
  await buyer.session.journal.set(purchase)
  return purchase
}

export type Report = ResultOf<'consume/status'>

/** Asks the service, which also carries the purchase on. This shows it the commitment. */
export async function askService(buyer: Purchaser): Promise<Report> {
  const { session, entry, keys } = buyer
  return invoke(session, { issuer: await throwaway() }, 'consume/status', {
    resource: entry.resource,
    commitment: await buyer.commitment(),
    salt: keys.salt((await recall(buyer)).attempt ?? 0),
  })
}

export const rememberReport = (buyer: Purchaser, { status, transaction, index }: Report): Promise<Purchase> =>
  remember(buyer, { state: status, ...withoutUndefined({ transaction, index }) })

/** A group of up to this many pages is cheap enough to search before every purchase. */
export const FEW_PAGES = 4

/**
 * Finds a purchase that the journal lacks in the group's pages. Asking the service would put the commitment
 * and the holder's next fetch side by side in time. Gives nothing if the group has too many pages to tell.
 */
export async function rediscover(
  buyer: Buyer,
  maxPages = Number.POSITIVE_INFINITY,
): Promise<Purchase | undefined> {
  const { session, entry } = buyer
  const known = await recall(buyer)
  if (known.state !== 'unpaid') return known
  const group = await read(session, 'group', { id: entry.resource })
  if (group.size === 0) return known
  if (group.pages.length > maxPages) return undefined
  return (await paidIn(buyer, group)) ?? known
}

/** Notes the purchase as paid, if the buyer is among the group's members. */
async function paidIn(buyer: Purchaser, group: AnswerOf<'group'>): Promise<Purchase | undefined> {
  const place = await findMember(buyer.session, buyer.entry.resource, group, await buyer.commitment())
  return place && remember(buyer, { state: 'paid', index: place.index })
}

/** After this long, the time of a question about a payment no longer follows from the payment's own. */
const LONG_SECONDS = 5 * 60

/** Finds in the group a purchase that was left pending, for the same reason as `rediscover` does. */
export async function paidLongAgo(buyer: Purchaser): Promise<Purchase | undefined> {
  const { session, entry } = buyer
  if (now() - (await recall(buyer)).time < LONG_SECONDS) return undefined
  return paidIn(buyer, await read(session, 'group', { id: entry.resource }))
}

/** The state of this seed's purchase of a record. */
export async function status(session: Session, ref: RecordRef): Promise<Purchase> {
  const buyer = await buyerOf(session, await entryOf(session, ref))
  const known = (await rediscover(buyer, FEW_PAGES)) ?? (await recall(buyer))
  return isOwned(asShown(known)) ? asShown(known) : statusOf(buyer, known)
}

/** Whether another process may have an authorization on its way, which the service has yet to see. */
export const mayBeOnItsWay = ({ time }: Purchase): boolean =>
  now() - time < INVOCATION_SECONDS + 2 * limits.clockSkewSeconds

/** Asks the service about a purchase that is not known to be paid. */
export async function statusOf(buyer: Purchaser, known: Purchase): Promise<Purchase> {
  const report = await askService(buyer)
  if (report.status === 'unpaid') await requireUnpaid(buyer, known)
  if (report.status === 'unpaid' && (known.state === 'unpaid' || mayBeOnItsWay(known))) return known
  return rememberReport(buyer, report)
}
