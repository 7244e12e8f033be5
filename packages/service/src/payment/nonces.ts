import { PosternError } from '@postern/capabilities/errors'
import { createKeyedMutex } from '@postern/capabilities/mutex'
import type { Hex } from '@postern/capabilities/scalars'
import { type PrivateKeyAccount, privateKeyToAccount } from 'viem/accounts'
import { broadcast, type Verdict } from '../adapters/chain/broadcast.ts'
import type { Block, Chain } from '../adapters/chain/chain.ts'
import { isObjection } from '../adapters/chain/rpc.ts'
import { RelaySlots, type Slot, type Transaction } from '../adapters/dynamodb/relay-slots.ts'
import type { Table } from '../adapters/dynamodb/table.ts'
import { backOff, recent, shared } from '../base/concurrency.ts'
import { outage, outcomeOf } from '../base/failure.ts'
import type { Log } from '../base/log.ts'
import type { RelayerOptions } from '../options.ts'
import { costOf, type Fees, isBelow, marketFees, raised } from './fees.ts'

const NONCE_ATTEMPTS = 100
const SLOTS_PER_TENDING = 100
const TENDING_MILLISECONDS = 10_000
/** A transaction that holds up the queue through this many raises gives way. Its purchase sends another. */
const MAX_RAISES = 3

export const outOfGas = (address: Hex): PosternError =>
  new PosternError(
    'RelayerOutOfGas',
    `The service's wallet ${address} is out of ETH for gas. Use selfPay to send the transaction yourself, or try again later.`,
  )

/** The relayer's transactions, in the order of their nonces. Any number of instances share it, through the table. */
export class NonceQueue {
  readonly address: Hex
  readonly slots: RelaySlots
  /** Sends again what is dropped, replaces what is underpriced or bad, and fills gaps between nonces. */
  readonly tend = shared(() => this.#tend())
  readonly #mined = shared(() => this.#chain.mined(this.address))
  readonly #tip = recent(5000, async () => BigInt(await this.#chain.rpc<Hex>('eth_maxPriorityFeePerGas', [])))
  readonly #withLock = createKeyedMutex()
  readonly #options: RelayerOptions
  readonly #account: PrivateKeyAccount
  readonly #chain: Chain
  readonly #log: Log
  #nextNonce = 0

  constructor(options: RelayerOptions, chain: Chain, table: Table, log: Log) {
    this.#options = options
    this.#account = privateKeyToAccount(options.key)
    this.address = this.#account.address.toLowerCase() as Hex
    this.#chain = chain
    this.slots = new RelaySlots(table, chain.options.id, this.address)
    this.#log = log
  }

  async fees(head: Block): Promise<Fees> {
    return marketFees(head.baseFee, await this.#tip(), this.#options.maxFeePerGas)
  }

  /** Takes the next nonce for `transaction`, and gives it. From then on, any instance sees the nonce through. */
  async send(transaction: Transaction): Promise<number> {
    const mined = await this.#mined()
    const slot = await this.#withLock('nonce', () => this.#take(transaction, mined))
    try {
      // Whoever took an earlier nonce may be slow or dead.
      if ((await this.#broadcast(slot)) === 'early') await this.tend()
    } catch (error) {
      // The slot stands, and tending sends it again.
      this.#log({ event: 'relay', what: 'send', ...outcomeOf(error) })
    }
    return slot.nonce
  }

  async #take(transaction: Transaction, mined: number): Promise<Slot> {
    for (let attempt = 0; attempt < NONCE_ATTEMPTS; attempt++) {
      const nonce = Math.max(mined, this.#nextNonce)
      const taken = await this.slots.replace(undefined, { ...transaction, nonce, raises: 0 })
      if (taken) {
        this.#nextNonce = nonce + 1
        return taken
      }
      if (attempt > 0) await backOff(Math.min(attempt, 4))
      this.#nextNonce = await this.slots.nextNonce()
    }
    throw outage('database')
  }

  async #tend(): Promise<void> {
    const deadline = Date.now() + TENDING_MILLISECONDS
    const mined = await this.#mined()
    const slots = await this.slots.from(mined, SLOTS_PER_TENDING)
    const last = Math.min(slots.at(-1)?.nonce ?? -1, mined + SLOTS_PER_TENDING)
    if (last < mined) return
    const market = await this.fees(await this.#chain.head())

    // Once a node says that it holds a transaction it has a pool, and those behind are in it too.
    let isPooled = false
    for (let nonce = mined; nonce <= last && Date.now() < deadline; nonce++) {
      const slot = slots.find((candidate) => candidate.nonce === nonce)
      const next = await this.#replacement(nonce, slot, nonce === mined, nonce === last, market)
      if (!next && isPooled) continue
      const verdict = next ? await this.#replace(slot, next) : slot && (await this.#broadcast(slot))
      if (verdict === 'unfunded') throw outOfGas(this.address)
      if (verdict === 'early') return
      isPooled ||= verdict === 'held'
    }
  }

  /** What is to take the place of `slot`, if it has waited too long and is to blame for that. */
  async #replacement(nonce: number, slot: Slot | undefined, isFirst: boolean, isLast: boolean, market: Fees) {
    if (!slot) return this.#filler(nonce, market)
    const { patienceMilliseconds } = this.#options
    const fewBlocks = Math.min(patienceMilliseconds, 1000 + 2 * this.#chain.options.blockMilliseconds)
    if (Date.now() - slot.sentAt < (slot.to && !isLast ? fewBlocks : patienceMilliseconds)) return undefined
    const fees = raised(slot, market, this.#options.maxFeePerGas)
    // Anchors can wait and payments cannot, so a batch is never raised. The job sends another.
    if (slot.to) return isFirst || isBelow(slot, market) ? this.#filler(nonce, fees) : undefined
    if (!isFirst) return isBelow(slot, market) ? { ...slot, ...fees } : undefined
    const givesWay = !slot.data || slot.raises >= MAX_RAISES || (await this.#wouldRevert(slot.data))
    return givesWay ? this.#filler(nonce, fees) : { ...slot, ...fees, raises: slot.raises + 1 }
  }

  async #wouldRevert(data: Hex): Promise<boolean> {
    const to = this.#chain.options.token.address
    return isObjection(await this.#chain.estimate({ from: this.address, to, data }))
  }

  /** A transfer of nothing. On Arbitrum the gas that this takes moves with Ethereum's fees, so it is asked each time. */
  async #filler(nonce: number, { maxFeePerGas, maxPriorityFeePerGas }: Fees) {
    const gas = await this.#chain.estimate({ from: this.address, to: this.address })
    if (isObjection(gas)) throw outage('chain')
    return { nonce, raises: 0, gas: String((gas * 13n) / 10n), maxFeePerGas, maxPriorityFeePerGas }
  }

  /** A raise counts against the budget but is never held back by it: everything behind it would wait. */
  async #replace(previous: Slot | undefined, next: Omit<Slot, 'revision' | 'sentAt'>) {
    const slot = await this.slots.replace(previous, next)
    if (!slot) return undefined
    const extra = costOf(slot) - (previous ? costOf(previous) : 0n)
    if (extra > 0n) await this.slots.spend(extra)
    this.#log({ level: 'info', event: 'relay', what: slot.data ? 'resend' : 'fill', outcome: 'ok' })
    return this.#broadcast(slot)
  }

  /** A transaction that the node will never take gives way at once. */
  async #broadcast(slot: Slot): Promise<Verdict | undefined> {
    const signed = await this.#account.signTransaction({
      chainId: this.#chain.options.id,
      nonce: slot.nonce,
      to: slot.to ?? (slot.data ? this.#chain.options.token.address : this.address),
      data: slot.data,
      gas: BigInt(slot.gas),
      maxFeePerGas: BigInt(slot.maxFeePerGas),
      maxPriorityFeePerGas: BigInt(slot.maxPriorityFeePerGas),
    })
    const verdict = await broadcast(this.#chain, signed)
    if (verdict === 'unfunded') this.#log({ level: 'error', event: 'relay', outcome: 'RelayerOutOfGas' })
    if (verdict !== 'rejected') return verdict
    this.#log({ level: 'error', event: 'relay', outcome: 'TransferRefused' })
    return slot.data ? this.#replace(slot, await this.#filler(slot.nonce, slot)) : verdict
  }
}
