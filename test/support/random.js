import { createHash } from 'node:crypto'

/** Choices that are the same for the same `seed`. */
export function seeded(seed) {
  let pool = createHash('sha512').update(String(seed)).digest()
  let at = 0
  function fraction() {
    if (at === pool.length) [pool, at] = [createHash('sha512').update(pool).digest(), 0]
    at += 4
    return pool.readUInt32BE(at - 4) / 2 ** 32
  }
  const below = (bound) => Math.floor(fraction() * bound)
  return {
    below,
    chance: (odds) => fraction() < odds,
    pick: (items) => items[below(items.length)],
    times: (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, i) => make(i)),
    bytes: (length) => Uint8Array.from({ length }, () => below(256)),
  }
}
