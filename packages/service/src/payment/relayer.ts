import { PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import { type PrivateKeyAccount, privateKeyToAccount } from 'viem/accounts'
import type { Block, Chain } from '../chain/chain.ts'
import { isObjection } from '../chain/rpc.ts'
import { backOff, recent, shared, turns } from '../concurrency.ts'
import { outage } from '../failure.ts'
import type { Log } from '../log.ts'
import type { RelayerOptions } from '../options.ts'
import { RelaySlots, type Slot } from '../store/relay-slots.ts'
import type { Table } from '../store/table.ts'
import { costOf, type Fees, gasLimitFor, isBelow, marketFees, raised } from './fees.ts'

/** A transaction that is paid for out of the day's budget, and has no nonce yet. */
export type Sponsored = Omit<Slot, 'nonce' | 'revision' | 'sentAt'>

const MAX_GAS = 1_000_000n
const NONCE_ATTEMPTS = 100
const SLOTS_PER_TENDING = 100
/** A transaction that holds up the queue through this many sendings gives way. Its purchase sends another. */
const MAX_SENDINGS = 4

/** Answers to a broadcast that time or a higher fee will settle. */
const PASSING = /known|already|nonce|underpriced|fee/i
/** Answers that say this transaction will not be taken. */
const REJECTED = /insufficient funds|gas limit|intrinsic gas|invalid|revert|reject|not allowed/i
const NODE_ANSWERS = new RegExp(`${PASSING.source}|${REJECTED.source}`, 'i')

const SELF_PAY = 'Use selfPay to send the transaction yourself, or try again later.'
const notSponsored = (cause: string) => new PosternError('NotSponsored', `${cause}. ${SELF_PAY}`)

/** The wallet that pays the gas. Any number of instances share it, by taking nonces in the table. */
export class Relayer {
  readonly address: Hex
  readonly options: RelayerOptions
  readonly balance = shared(async () =>
    BigInt(await this.#chain.rpc<Hex>('eth_getBalance', [this.address, 'latest'])),
  )
  /** Replaces what is dropped, underpriced or bad, and fills gaps between nonces. */
  readonly tend = shared(() => this.#tend())
  readonly #mined = shared(async () =>
    Number(await this.#chain.rpc('eth_getTransactionCount', [this.address, 'latest'])),
  )
  readonly #tip = recent(5000, async () => BigInt(await this.#chain.rpc<Hex>('eth_maxPriorityFeePerGas', [])))
  readonly #inTurn = turns()
  readonly #account: PrivateKeyAccount
  readonly #chain: Chain
  readonly #slots: RelaySlots
  readonly #log: Log
  #nextNonce = 0

  constructor(options: RelayerOptions, chain: Chain, table: Table, log: Log) {
    this.options = options
    this.#account = privateKeyToAccount(options.key)
    this.address = this.#account.address.toLowerCase() as Hex
    this.#chain = chain
    this.#slots = new RelaySlots(table, chain.options.id, this.address)
    this.#log = log
  }

  async fees(head: Block): Promise<Fees> {
    return marketFees(head.baseFee, await this.#tip(), this.options.maxFeePerGas)
  }

  /** Sets aside the most that a call to the token can cost, or says why the operator will not pay for it. */
  async sponsor(sale: { data: Hex; gas: bigint; price: bigint }, head: Block): Promise<Sponsored> {
    const { minSponsoredPrice, maxFeePerGas, dailyGasBudget } = this.options
    if (sale.price < minSponsoredPrice)
      throw notSponsored(
        `The service pays the gas only for sales of ${formatAmount(minSponsoredPrice)} or more`,
      )
    if (gasLimitFor(sale.gas) > MAX_GAS)
      throw notSponsored("The payer's wallet needs more gas than the service pays for")
    if (head.baseFee > maxFeePerGas) throw notSponsored('Gas costs more just now than the service pays')
    const [fees, balance] = await Promise.all([this.fees(head), this.balance()])
    const transaction = { data: sale.data, gas: String(gasLimitFor(sale.gas)), ...fees }
    if (balance < costOf(transaction)) {
      this.#log({ level: 'error', event: 'relay', outcome: 'RelayerOutOfGas' })
      throw new PosternError(
        'RelayerOutOfGas',
        `The service's wallet ${this.address} is out of ETH for gas. ${SELF_PAY}`,
      )
    }
    if (!(await this.#slots.spend(costOf(transaction), dailyGasBudget)))
      throw notSponsored("The service's gas budget for today is spent")
    return transaction
  }

  /** Gives back to the budget what was set aside for a transaction that will not be sent. */
  async release(transaction: Sponsored): Promise<void> {
    await this.#slots.spend(-costOf(transaction))
  }

  /** Takes the next nonce for `transaction`, and gives it. From then on, any instance sees the nonce through. */
  async send(transaction: Sponsored): Promise<number> {
    const mined = await this.#mined()
    const slot = await this.#inTurn('nonce', async () => {
      for (let attempt = 0; attempt < NONCE_ATTEMPTS; attempt++) {
        const taken = await this.#slots.replace(undefined, {
          ...transaction,
          nonce: Math.max(mined, this.#nextNonce),
        })
        this.#nextNonce = taken ? taken.nonce + 1 : await this.#slots.nextNonce()
        if (taken) return taken
        if (attempt > 1) await backOff(Math.min(attempt, 4))
      }
      throw outage('database')
    })
    // Whether or not the broadcast gets through, the slot stands, and tending sends it again.
    await this.#broadcast(slot).catch(() =>
      this.#log({ level: 'error', event: 'relay', what: 'send', outcome: 'ServiceUnavailable' }),
    )
    return slot.nonce
  }

  /** Whether the transaction sent under `slot` is still on its way. */
  async isWaiting(slot: { relayer: Hex; nonce: number }): Promise<boolean> {
    return slot.relayer === this.address && slot.nonce >= (await this.#mined())
  }

  async #tend(): Promise<void> {
    const mined = await this.#mined()
    const slots = await this.#slots.from(mined, SLOTS_PER_TENDING)
    const last = Math.min(slots.at(-1)?.nonce ?? -1, mined + SLOTS_PER_TENDING)
    if (last < mined) return
    const market = await this.fees(await this.#chain.head())

    for (let nonce = mined; nonce <= last; nonce++) {
      const slot = slots.find((candidate) => candidate.nonce === nonce)
      if (!slot) await this.#replace(undefined, await this.#filler(nonce, market))
      else if (Date.now() - slot.sentAt >= this.options.patienceMilliseconds) {
        const isFirst = nonce === mined
        const fees = isFirst || isBelow(slot, market) ? raised(slot, market, this.options.maxFeePerGas) : {}
        const next = { ...slot, ...fees }
        await this.#replace(
          slot,
          isFirst && (await this.#isBad(slot)) ? await this.#filler(nonce, next) : next,
        )
      }
    }
  }

  async #isBad({ data, revision }: Slot): Promise<boolean> {
    if (!data) return false
    if (revision >= MAX_SENDINGS) return true
    return isObjection(
      await this.#chain.estimate({ from: this.address, to: this.#chain.options.token.address, data }),
    )
  }

  /** A transfer of nothing. On a rollup even that takes more than 21,000 gas. */
  async #filler(nonce: number, { maxFeePerGas, maxPriorityFeePerGas }: Fees) {
    const gas = await this.#chain.estimate({ from: this.address, to: this.address })
    if (isObjection(gas)) throw outage('chain')
    return { nonce, gas: String((gas * 13n) / 10n), maxFeePerGas, maxPriorityFeePerGas }
  }

  /** A raise counts against the budget but is never held back by it: everything behind it would wait. */
  async #replace(previous: Slot | undefined, next: Sponsored & { nonce: number }): Promise<void> {
    const slot = await this.#slots.replace(previous, next)
    if (!slot) return
    const extra = costOf(slot) - (previous ? costOf(previous) : 0n)
    if (extra > 0n) await this.#slots.spend(extra)
    this.#log({ level: 'info', event: 'relay', what: slot.data ? 'resend' : 'fill', outcome: 'ok' })
    await this.#broadcast(slot)
  }

  async #broadcast(slot: Slot): Promise<void> {
    const signed = await this.#account.signTransaction({
      chainId: this.#chain.options.id,
      nonce: slot.nonce,
      to: slot.data ? this.#chain.options.token.address : this.address,
      data: slot.data,
      gas: BigInt(slot.gas),
      maxFeePerGas: BigInt(slot.maxFeePerGas),
      maxPriorityFeePerGas: BigInt(slot.maxPriorityFeePerGas),
    })
    const answer = await this.#chain.rpc('eth_sendRawTransaction', [signed], NODE_ANSWERS)
    if (!isObjection(answer) || (PASSING.test(answer.objection) && !/funds/i.test(answer.objection))) return
    this.#log({
      level: 'error',
      event: 'relay',
      outcome: /funds/i.test(answer.objection) ? 'RelayerOutOfGas' : 'TransferRefused',
    })
    if (slot.data) await this.#replace(slot, await this.#filler(slot.nonce, slot))
  }
}
