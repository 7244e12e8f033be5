import type { DID, Hex } from '@postern/capabilities/scalars'

/** What a buyer remembers of one purchase. It holds no secret, and the seed can rebuild all that matters. */
export interface Purchase {
  resource: Hex
  owner: DID
  schema: string
  name: string
  state: 'unpaid' | 'pending' | 'paid' | 'claimed'
  /** When the state was last written, in Unix seconds. */
  time: number
  price?: string
  transaction?: Hex
  /** The buyer's place in the record's group. */
  index?: number
  /** `followed`: this journal saw it before it was paid. `restored`: it was paid already, somewhere else. */
  origin?: 'followed' | 'restored'
  /** Which of the seed's salts the last authorization that was signed here has. */
  attempt?: number
  /** The wallet that signed it. */
  payer?: Hex
  selfPay?: boolean
  /** Set if a ticket opened it, and no money. */
  ticket?: { pass: Hex; nullifier: string; groupSize: number }
  /** Set if this wallet bought it through x402. Its sign-in opens the record, and there is nothing to claim. */
  x402?: { wallet: Hex; price?: string; transaction?: Hex }
}

/** Where a buyer's purchases at one service are kept. `pending` is written before an authorization is sent. */
export interface Journal {
  get(resource: Hex): Purchase | undefined | Promise<Purchase | undefined>
  set(purchase: Purchase): unknown
}

export function memoryJournal(): Journal {
  const purchases = new Map<Hex, Purchase>()
  return {
    get: (resource) => purchases.get(resource),
    set: (purchase) => purchases.set(purchase.resource, purchase),
  }
}

export const isOwned = (purchase: Purchase | undefined): boolean =>
  purchase?.state === 'paid' || purchase?.state === 'claimed'

/** A journal's `state` is that of the seed's own purchase. To a user, one through x402 is paid too. */
export function asShown(purchase: Purchase): Purchase {
  if (!purchase.x402 || purchase.state !== 'unpaid') return purchase
  const { price, transaction } = purchase.x402
  return { ...purchase, state: 'paid', price, transaction }
}

/** An entry without `origin` is from a client that did not write one, and that set `attempt` whenever it signed. */
export const originOf = ({ origin, state, attempt }: Purchase): NonNullable<Purchase['origin']> =>
  state === 'pending' ? 'followed' : (origin ?? (attempt === undefined ? 'restored' : 'followed'))
