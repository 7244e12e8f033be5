import { conditionsIn, opensWithoutPaying, takesPayment } from '@postern/capabilities/access'
import type { ConditionDescription, Entry } from '@postern/capabilities/answers'
import type { PosternError } from '@postern/capabilities/errors'
import { isMap } from '@postern/capabilities/scalars'
import { originOf, type Purchase } from '../journal.ts'
import type { Session } from '../session.ts'
import { anonymityOf, type ClaimOptions } from './claim-options.ts'
import { delegators, isListed, unpinnedDelegators } from './credentials.ts'
import { isPublic, type Target } from './entry.ts'
import type { FetchOptions } from './fetch.ts'
import type { PurchaseState, Refusal, State } from './next-step.ts'

/** The state that a journal's entry stands for. `otherwise` says how far one that is not paid was looked into. */
export function purchaseState(purchase: Purchase, otherwise: PurchaseState): PurchaseState {
  if (purchase.state === 'paid') return originOf(purchase) === 'restored' ? 'restored' : 'unclaimed'
  // Once the service was asked, a purchase that is still pending is one whose transaction the buyer has to send.
  return purchase.state === 'unpaid' || (purchase.state === 'pending' && otherwise === 'unpaid')
    ? otherwise
    : purchase.state
}

export function recordState(entry: Entry, targets: Target[]): State['record'] {
  const isWithdrawn = entry.removed || (!entry.payTo && takesPayment(entry.access, BigInt(entry.price)))
  return {
    opensBy: targets.every(isPublic) ? 'anyone' : opensBy(entry),
    sale: isWithdrawn ? 'withdrawn' : entry.forSale ? 'open' : 'closed',
  }
}

function opensBy({ access, price, removed }: Entry): State['record']['opensBy'] {
  if (!takesPayment(access, BigInt(price))) return removed ? 'paymentAndConditions' : 'conditions'
  if (conditionsIn(access).every(({ type }) => type === 'paid')) return 'payment'
  return !removed && opensWithoutPaying(access, BigInt(price))
    ? 'paymentOrConditions'
    : 'paymentAndConditions'
}

const asksForWallet = ({ wallet, of = [] }: ConditionDescription): boolean => wallet || of.some(asksForWallet)

export function callerState(
  session: Session,
  entry: Entry,
  options: FetchOptions & ClaimOptions,
): State['caller'] {
  const did = session.signer.did()
  return {
    role: did === entry.owner ? 'owner' : isListed(entry, did) ? 'listed' : 'stranger',
    delegated: delegators(session, entry).length > 0,
    unpinned: unpinnedDelegators(session, entry).length > 0,
    signIn: Boolean(options.wallet) && asksForWallet(entry.conditions),
    waitsForCrowd: anonymityOf(options) > 0,
  }
}

/** A denial that does not list what is unmet is no sign of a claim. */
export const refusalState = ({ details: { unmet, paymentWouldOpen } }: PosternError): Refusal => ({
  lacksClaim:
    !Array.isArray(unmet) || unmet.some((condition) => isMap(condition) && condition.type === 'paid'),
  paymentWouldOpen: paymentWouldOpen === true,
})
