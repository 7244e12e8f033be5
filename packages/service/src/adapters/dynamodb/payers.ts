import type { Authorization } from '@postern/capabilities/abilities/consume'
import type { Hex } from '@postern/capabilities/scalars'
import { ABSENT, type Key, type Table } from './table.ts'

/** Names a purchase that a wallet set out to pay. Whether it did is for the purchase to say. */
export interface PayerEntry {
  resource: Hex
  commitment: string
}

/** How far the job has come in entering the purchases that name no payer. */
export interface Backfill {
  /** When the first pass began, in Unix milliseconds. */
  began: number
  /** How many passes are complete. */
  passes: number
  last?: Key | undefined
}

const partition = (wallet: Hex) => `payer#${wallet}`
const entryKey = (wallet: Hex, { resource, commitment }: PayerEntry) => ({
  pk: partition(wallet),
  sk: `${resource}#${commitment}`,
})
const nonceKey = ({ from, nonce }: Authorization) => ({ pk: `nonce#${from}#${nonce}`, sk: 'seen' })
const x402Key = (resource: Hex) => ({ pk: `x402#${resource}`, sk: 'bought' })
const BACKFILL_KEY = { pk: 'service', sk: 'payers' }

const DAY_SECONDS = 24 * 60 * 60

/** Purchases by the wallet that pays, and the nonces that wallets have shown. Nothing here names a holder. */
export class Payers {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  async add(wallet: Hex, { resource, commitment }: PayerEntry): Promise<void> {
    await this.#table.put(entryKey(wallet, { resource, commitment }), { resource, commitment })
  }

  async has(wallet: Hex, entry: PayerEntry): Promise<boolean> {
    return (await this.#table.get(entryKey(wallet, entry))) !== undefined
  }

  entriesFor(wallet: Hex, resource: Hex): Promise<PayerEntry[]> {
    return this.#table.queryAll(partition(wallet), { from: `${resource}#`, to: `${resource}$` })
  }

  page(wallet: Hex, limit: number, before: string | undefined) {
    return this.#table.query<PayerEntry>(partition(wallet), { before, descending: true, limit })
  }

  /** Keeps the nonce of a `consume/register` from ever being shown through x402. It can be renewed without end. */
  async reserveNonce(authorization: Authorization): Promise<void> {
    await this.#table.put(nonceKey(authorization), {})
  }

  /** A `repeat` has the `secret` that the nonce's first showing came with, and a `copy` has not. */
  async showNonce(
    authorization: Authorization,
    secret: string | undefined,
  ): Promise<'first' | 'repeat' | 'copy'> {
    const key = nonceKey(authorization)
    const expires = Number(authorization.validBefore) + DAY_SECONDS
    if (await this.#table.put(key, { secret, expires }, ABSENT)) return 'first'
    return secret && (await this.#table.get<{ secret?: string }>(key))?.secret === secret ? 'repeat' : 'copy'
  }

  /** Whether a payment identifier, given as its keyed hash, is new or was last used for the same resource. */
  usePaymentId(id: string, resource: Hex, now: number): Promise<boolean> {
    return this.#table.put({ pk: `payment-id#${id}`, sk: 'seen' }, { resource, expires: now + DAY_SECONDS }, [
      `${ABSENT[0]} OR #resource = :resource OR #expires < :now`,
      { resource, now },
    ])
  }

  async noteX402Buyer(resource: Hex): Promise<void> {
    await this.#table.put(x402Key(resource), {})
  }

  /** Whether any wallet has set out to buy the record through x402. */
  async hasX402Buyers(resource: Hex): Promise<boolean> {
    return (await this.#table.get(x402Key(resource))) !== undefined
  }

  backfill(): Promise<Backfill | undefined> {
    return this.#table.get(BACKFILL_KEY)
  }

  /** A run that was overtaken may set the place back, which only repeats work. It never undoes a pass. */
  async setBackfill({ began, passes, last }: Backfill): Promise<void> {
    await this.#table.put(BACKFILL_KEY, { began, passes, last }, [
      `${ABSENT[0]} OR #passes <= :passes`,
      { passes },
    ])
  }
}
