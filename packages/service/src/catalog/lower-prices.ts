import { takesPayment } from '@postern/capabilities/access'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'

const KEPT = 32

const isOnSale = ({ removed, access, price }: StoredRecord) => !removed && takesPayment(access, BigInt(price))

/** The `lowerPrices` of the version that follows `before`. A price that a later one has matched says nothing more. */
export function lowerPricesOf(next: StoredRecord, before?: StoredRecord): StoredRecord['lowerPrices'] {
  const earlier = before?.lowerPrices ?? []
  const all = before && isOnSale(before) ? [...earlier, { price: before.price, until: next.time }] : earlier
  const lower = isOnSale(next) ? all.filter(({ price }) => BigInt(price) < BigInt(next.price)) : all
  const [first, second, ...rest] = lower
  // The oldest two become one in the way that takes nothing from a ticket.
  if (first && second && lower.length > KEPT) return [{ price: first.price, until: second.until }, ...rest]
  return first && lower
}
