import type { Authorization } from '@postern/capabilities/abilities/consume'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { type Key, ordinal, type Table, unchanged } from './table.ts'

interface Common {
  resource: Hex
  /** What joins the group. A purchase through x402 joins none, and has its wallet's address here. */
  commitment: string
  /** Absent from purchases of the first release. */
  payer?: Hex | undefined
  revision: number
  record: { owner: DID; schema: string; name: string; pass?: true }
  /** When the intent was recorded, in Unix milliseconds. */
  since: number
  /** The group's size then. */
  groupSize: number
  /** Earlier nonces, as `<payer>:<nonce>`, that were cancelled or made a transfer on other terms. */
  spent: { id: string; payment?: Payment | undefined }[]
}

export interface Terms {
  to: Hex
  value: string
  /** Unix seconds. */
  validBefore: number
}

/** The intent is recorded. Its nonce may yet be used, by anyone. */
export interface Pending extends Common {
  state: 'pending'
  /** The newest of the authorizations recorded. They share a payer and a nonce, so one at most is paid. */
  authorization: Authorization
  /** What each of them pays, and until when. A change of price or payout address adds to these and takes none away. */
  terms: Terms[]
  /** When the last of them expires, in Unix seconds. */
  validBefore: number
  /** When a payment would come too late to open the record, in Unix seconds. The service sends none near then. */
  payBefore?: number | undefined
  /** A confirmed block at which the nonce was unused. */
  unusedAt: number
  /** The counter of its payer's unpaid intents, if it is counted in one. */
  counted?: string | undefined
  /** Absent if the buyer sends the transaction. */
  relay?: {
    /** When someone last undertook to send, in Unix milliseconds. Nobody else sends for a while after. */
    leasedAt: number
    /** How many transactions were sent for it. */
    sends: number
    slot?: { relayer: Hex; nonce: number }
  }
}

export interface Payment {
  nonce: Hex
  transaction: Hex
  /** Who sent the transaction. */
  sender?: Hex
  logIndex: number
  to: Hex
  value: string
  time: number
}

/** The money has moved. The sale has still to be listed, and the commitment to join the group. */
export interface Settled extends Common {
  state: 'settled'
  payment: Payment
}

export interface Joined extends Common {
  state: 'joined'
  payment: Payment
  /** The place in the group, unless it was bought through x402. */
  index?: number | undefined
}

/** Nothing was paid, and nothing recorded can be any more. The buyer may begin again. */
export interface Closed extends Common {
  state: 'closed'
}

/** pending → settled → joined, or pending → closed → pending. */
export type Purchase = Pending | Settled | Joined | Closed

/** Intents that their buyers send cost nothing to make, so they wait in a queue of their own. */
const queueOf = (purchase: Purchase) =>
  purchase.state === 'pending' && !purchase.relay ? 'self-pay' : 'purchase'

const keyOf = (resource: Hex, commitment: string) => ({
  pk: `purchase#${resource}#${commitment}`,
  sk: 'purchase',
})

export const common = ({
  resource,
  commitment,
  payer,
  revision,
  record,
  since,
  groupSize,
  spent,
}: Purchase): Common => ({
  resource,
  commitment,
  payer,
  revision,
  record,
  since,
  groupSize,
  spent,
})

/** A commitment is decimal, so none can be taken for an address. */
export const isX402 = ({ commitment }: { commitment: string }): boolean => commitment.startsWith('0x')

/** Whether a purchase that is entered under `wallet` is paid or being paid, and by that wallet. */
export const isLiveFor = (
  wallet: Hex,
  purchase: Purchase | undefined,
): purchase is Exclude<Purchase, Closed> =>
  purchase !== undefined && purchase.state !== 'closed' && (purchase.payer ?? wallet) === wallet

export const nonceId = ({ from, nonce }: Authorization): string => `${from}:${nonce}`

/** One item for each commitment of each resource, so that two payments for one cannot be under way. */
export class Purchases {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  find(resource: Hex, commitment: string): Promise<Purchase | undefined> {
    return this.#table.get(keyOf(resource, commitment))
  }

  findMany(wanted: { resource: Hex; commitment: string }[]): Promise<(Purchase | undefined)[]> {
    return this.#table.getMany(wanted.map(({ resource, commitment }) => keyOf(resource, commitment)))
  }

  /** One page of all purchases. It reads the whole table, so it is for the job alone. */
  scan(after: Key | undefined) {
    return this.#table.scan<Purchase>('purchase#', after)
  }

  /** Writes `next` in place of `previous`. Gives nothing if a rival has changed the purchase since. */
  async replace<Next extends Purchase>(
    previous: Purchase | undefined,
    next: Next,
  ): Promise<Next | undefined> {
    const written = { ...next, revision: (previous?.revision ?? 0) + 1 }
    const open = next.state === 'pending' || next.state === 'settled'
    const item = {
      ...written,
      work: open ? queueOf(next) : undefined,
      // An intent that is renewed goes to the back, so that it cannot keep the job from later ones for ever.
      due: open ? ordinal(Date.now()) : undefined,
    }
    return (await this.#table.put(keyOf(next.resource, next.commitment), item, unchanged(previous)))
      ? written
      : undefined
  }
}
