import { PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import type { Block, Chain } from '../adapters/chain/chain.ts'
import { dataFeePerByte } from '../adapters/chain/data-fee.ts'
import type { Transaction } from '../adapters/dynamodb/relay-slots.ts'
import type { Table } from '../adapters/dynamodb/table.ts'
import { nowSeconds } from '../base/clock.ts'
import { recent, shared } from '../base/concurrency.ts'
import type { Log } from '../base/log.ts'
import type { RelayerOptions } from '../options.ts'
import { costOf, type Fees, gasLimitFor, sizeOf } from './fees.ts'
import { NonceQueue, outOfGas } from './nonces.ts'
import type { Transfer } from './simulate.ts'

const MAX_GAS = 1_000_000n
/** An authorization with less time left would pass its simulation, and revert in its block. */
const LEAST_SECONDS = 10

const notSponsored = (cause: string) =>
  new PosternError(
    'NotSponsored',
    `${cause}. Use selfPay to send the transaction yourself, or try again later.`,
  )

/** The wallet that pays the gas, and what it is willing to pay for. */
export class Relayer {
  readonly address: Hex
  readonly options: RelayerOptions
  readonly queue: NonceQueue
  /** Tends the queue, unless this process has just done so. Everyone who waits for a transaction calls it. */
  readonly nudge: () => Promise<void>
  readonly balance = shared(async () =>
    BigInt(await this.#chain.rpc<Hex>('eth_getBalance', [this.address, 'latest'])),
  )
  readonly #dataFee = recent(60_000, () => dataFeePerByte(this.#chain))
  readonly #chain: Chain
  readonly #log: Log

  constructor(options: RelayerOptions, chain: Chain, table: Table, log: Log) {
    this.options = options
    this.queue = new NonceQueue(options, chain, table, log)
    this.address = this.queue.address
    this.nudge = recent(Math.min(1000, options.patienceMilliseconds), this.queue.tend)
    this.#chain = chain
    this.#log = log
  }

  fees(head: Block): Promise<Fees> {
    return this.queue.fees(head)
  }

  /** What the chain charges for a transaction's bytes, beside the gas. */
  async dataFee(data: Hex): Promise<string> {
    return String((await this.#dataFee()) * sizeOf(data))
  }

  /** Sets aside the most that a transfer can cost, or says why the operator will not pay for it. */
  async sponsor({ data, gas, price, validBefore }: Transfer, head: Block): Promise<Transaction> {
    const { minSponsoredPrice, maxFeePerGas, dailyGasBudget } = this.options
    if (price < minSponsoredPrice)
      throw notSponsored(
        `The service pays the gas only for sales of ${formatAmount(minSponsoredPrice)} or more`,
      )
    if (validBefore - Math.max(nowSeconds(), head.time) < LEAST_SECONDS) {
      throw new PosternError(
        'InvalidValidity',
        `The authorization ends within ${LEAST_SECONDS} seconds, too soon to be mined. Sign one that lasts longer.`,
      )
    }
    if (gasLimitFor(gas) > MAX_GAS)
      throw notSponsored('The transfer needs more gas than the service pays for')
    if (head.baseFee > maxFeePerGas) throw notSponsored('Gas costs more just now than the service pays')

    const [fees, balance, dataFee] = await Promise.all([this.fees(head), this.balance(), this.dataFee(data)])
    const transaction = {
      data,
      gas: String(gasLimitFor(gas)),
      dataFee,
      ...fees,
    }
    if (balance < costOf(transaction)) {
      this.#log({ level: 'error', event: 'relay', outcome: 'RelayerOutOfGas' })
      throw outOfGas(this.address)
    }
    if (!(await this.queue.slots.spend(costOf(transaction), dailyGasBudget))) {
      this.#log({ level: 'error', event: 'relay', what: 'budget', outcome: 'NotSponsored' })
      throw notSponsored("The service's gas budget for today is spent")
    }
    return transaction
  }

  /** Gives back to the budget what was set aside for a transaction that will not be sent. */
  async release(transaction: Transaction): Promise<void> {
    await this.queue.slots.spend(-costOf(transaction))
  }
}
