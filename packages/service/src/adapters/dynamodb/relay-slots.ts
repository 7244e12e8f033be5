import type { Hex } from '@postern/capabilities/scalars'
import { nowSeconds } from '../../base/clock.ts'
import { ordinal, type Table, unchanged } from './table.ts'

/** A transaction of the relayer's, but for its nonce. Amounts are in wei. */
export interface Transaction {
  /** The Registry, if this is a batch of anchors. By default the token. */
  to?: Hex
  /** The call. Without it this is a transfer of nothing, which only uses up a nonce. */
  data?: Hex
  gas: string
  maxFeePerGas: string
  maxPriorityFeePerGas: string
  /** What the chain charges beside the gas. */
  dataFee?: string
}

/**
 * What the relayer sends under one nonce. Taking a nonce and saying what it is for are one write, so
 * whoever crashes after it leaves enough for anyone to send.
 */
export interface Slot extends Transaction {
  nonce: number
  revision: number
  /** How often its fees were raised while it was the next to be mined. */
  raises: number
  /** Unix milliseconds. */
  sentAt: number
}

const WEEK_SECONDS = 7 * 24 * 60 * 60

/** The nonces and the gas budget of one relayer wallet on one chain. */
export class RelaySlots {
  readonly #table: Table
  readonly #partition: string

  constructor(table: Table, chainId: number, relayer: Hex) {
    this.#table = table
    this.#partition = `relay#${chainId}#${relayer}`
  }

  async nextNonce(): Promise<number> {
    const { items } = await this.#table.query<Slot>(this.#partition, { descending: true, limit: 1 })
    return (items[0]?.nonce ?? -1) + 1
  }

  async from(nonce: number, limit: number): Promise<Slot[]> {
    return (await this.#table.query<Slot>(this.#partition, { from: ordinal(nonce), limit })).items
  }

  /** Writes `next` in place of `previous`, or at a free nonce. Gives nothing if a rival was first. */
  async replace(
    previous: Slot | undefined,
    next: Omit<Slot, 'revision' | 'sentAt'>,
  ): Promise<Slot | undefined> {
    const slot = { ...next, revision: (previous?.revision ?? 0) + 1, sentAt: Date.now() }
    const key = { pk: this.#partition, sk: ordinal(next.nonce) }
    return (await this.#table.put(
      key,
      { ...slot, expires: nowSeconds() + WEEK_SECONDS },
      unchanged(previous),
    ))
      ? slot
      : undefined
  }

  /**
   * Counts `wei` against today (or gives it back, if negative), unless that would pass `budget`. If the answer is
   * lost the SDK's retry counts it again, so the day's figure can be out by a transaction for each such loss.
   */
  async spend(wei: bigint, budget?: bigint, purse: 'gas' | 'anchors' = 'gas'): Promise<boolean> {
    if (budget !== undefined && wei > budget) return false
    return this.#table.update(
      { pk: `${purse}#${this.#partition}`, sk: new Date().toISOString().slice(0, 10) },
      ['ADD #wei :wei', { wei }],
      budget === undefined
        ? undefined
        : ['attribute_not_exists(#wei) OR #wei <= :room', { room: budget - wei }],
    )
  }
}
