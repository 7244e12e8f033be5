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
  selfPay?: boolean
  /** Set if a ticket opened it, and no money. */
  ticket?: { pass: Hex; nullifier: string; groupSize: number }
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

/** An entry without `origin` is from a client that did not write one, and that set `attempt` whenever it signed. */
export const originOf = ({ origin, state, attempt }: Purchase): NonNullable<Purchase['origin']> =>
  state === 'pending' ? 'followed' : (origin ?? (attempt === undefined ? 'restored' : 'followed'))
