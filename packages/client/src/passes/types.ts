import type { Pass } from '@postern/capabilities/answers'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Amount } from '../amount.ts'
import type { ClaimOptions } from '../consume/claim-options.ts'
import type { Watched } from '../consume/progress.ts'
import type { PurchaseOptions } from '../consume/purchase.ts'
import type { PayoutNews } from '../payout/default.ts'
import type { Abortable } from '../session.ts'
import type { Paged, Paging } from '../transport/paged.ts'

/** A pass, by its id or by its publisher and name. */
export type PassRef = Hex | { owner: DID; name: string }

export interface OfferOptions {
  name: string
  schema: string
  price: Amount
  /** How many records it opens. Without it, any number: the pass is a subscription. */
  tickets?: number
  /** Covers only records whose names start with this. */
  prefix?: string
  /** Covers only records that have cost no more than this, at some time since the offer. */
  maxPrice?: Amount
  /** When its tickets stop opening records. */
  until?: Date
}

export interface BuyPassOptions extends Omit<PurchaseOptions, 'field' | 'wallet'> {
  /** Buys a pass that this seed has used up once more. While a ticket is left it buys nothing, so it is safe to repeat. */
  again?: boolean
}

/** What the caller has of one pass. */
export interface HeldPass {
  pass: Pass
  /** How often this seed has bought it. */
  purchases: number
  /** Tickets that are neither spent nor given away; null for a subscription. */
  left: number | null
  /** Tickets that were given away, and are not known to be spent. */
  given: number
  /** The records that its tickets opened, and whether the ticket was a given one. */
  opened: { resource: Hex; given: boolean }[]
}

export interface BoughtPass extends HeldPass {
  outcome: 'paid' | 'owned'
  /** What was paid: `'0'` unless the outcome is `paid`. */
  price: string
  transaction?: Hex
  /** Set if the publisher had not signed the address that was paid. */
  payToUnsigned?: true
}

export interface GiveOptions extends Watched, Pick<ClaimOptions, 'verify' | 'wait'> {
  tickets: number
  /** Refuse, with `GroupTooSmall`, while the pass has fewer holders than this. */
  minAnonymity?: number
}

export interface Passes {
  /** Offers a pass. Offering it again changes its price, or puts it back on sale. */
  offer(options: OfferOptions): Promise<Pass & PayoutNews>
  /** Ends its sale. Tickets that were sold stay good. */
  withdraw(name: string): Promise<Pass>
  list(options?: Paging & { owner?: DID; schema?: string }): Paged<Pass>
  get(pass: PassRef): Promise<Pass>
  /**
   * Pays for a pass, unless this seed has it. `consume.buy` then spends its tickets.
   * @example await client.passes.buy({ owner, name: 'season' }, { maxPrice: '10usdc' })
   */
  buy(pass: PassRef, options: BuyPassOptions): Promise<BoughtPass>
  /** How often this seed has bought the pass, and whether a payment for it is under way. */
  status(pass: PassRef): Promise<{ purchases: number; pending: boolean }>
  /** The passes that this client knows it has. `refresh` first reads what was spent elsewhere. */
  held(options?: Abortable & { refresh?: boolean }): Promise<HeldPass[]>
  /** Looks for the seed among the holders of all passes, or of one publisher's, and then does as `held` with `refresh`. */
  restore(options?: Abortable & { owner?: DID }): Promise<HeldPass[]>
  /** Makes one string that opens so many records, for someone with no wallet and no seed. It is a secret. */
  give(pass: PassRef, options: GiveOptions): Promise<string>
  /** Takes in the tickets of a string from `give`. */
  add(tickets: string): Promise<HeldPass>
  /** Makes the proof of the next ticket now, of one pass or of each that is held. */
  prepare(pass?: PassRef): Promise<void>
}

/** How often a record was opened by a ticket. */
export interface Opening {
  resource: Hex
  schema: string
  name: string
  count: number
}
