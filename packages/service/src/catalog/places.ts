import type { Hex } from '@postern/capabilities/scalars'

// A place is a record's position in one order, as text that sorts that way and ends with the resource. It names
// no version, and is all that a cursor holds.

const SEPARATOR = '\u0001'

/** Prices sort by their length first, so that their text sorts as their value does. */
const priceKey = (price: string) => `${String(price.length).padStart(2, '0')}${price}`

type Placed = { name: string; resource: Hex; price: string }

export const placeByName = ({ name, resource }: Placed): string => name + SEPARATOR + resource
export const placeByPrice = (record: Placed): string => `${priceKey(record.price)} ${placeByName(record)}`

/** A place without its first part: that by name within that by price, and that by price within a ranked one. */
export const innerPlace = (place: string): string => place.slice(place.indexOf(' ') + 1)
export const nameAt = (placeByName: string): string => placeByName.split(SEPARATOR)[0] as string
export const resourceAt = (place: string): Hex => place.slice(place.lastIndexOf(SEPARATOR) + 1) as Hex

/** Removed records lie after every price. */
const REMOVED = '~'
export const placeOfRemoved = (resource: Hex): string => REMOVED + SEPARATOR + resource

/** A bound that lies after `place`, whatever version is added to it, and before the next place. */
export const past = (place: string): string => `${place}\u0002`

/** The places by price that a range of prices lies between. */
export const priceBounds = (min?: string, max?: string) => ({
  from: min ? priceKey(min) : '0',
  to: max ? `${priceKey(max)}!` : REMOVED,
})

/** Puts the halves of surrogate pairs after all other code units, where UTF-8 has their characters. */
const inUtf8Order = (unit: number) => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x10000 : unit)

/** Orders places as DynamoDB does, by their UTF-8 bytes. */
export function comparePlaces(a: string, b: string): number {
  const length = Math.min(a.length, b.length)
  let i = 0
  while (i < length && a.charCodeAt(i) === b.charCodeAt(i)) i++
  return i === length ? a.length - b.length : inUtf8Order(a.charCodeAt(i)) - inUtf8Order(b.charCodeAt(i))
}
