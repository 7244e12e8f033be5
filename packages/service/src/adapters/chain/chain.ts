import { setTimeout as sleep } from 'node:timers/promises'
import type { Hex } from '@postern/capabilities/scalars'
import { numberToHex } from 'viem/utils'
import { nowSeconds } from '../../base/clock.ts'
import { recent, shared } from '../../base/concurrency.ts'
import type { ChainOptions } from '../../options.ts'
import { BlockClock } from './block-clock.ts'
import { createRpc, isObjection, type Objection, type Rpc } from './rpc.ts'

export interface Block {
  number: number
  /** Unix seconds. */
  time: number
  baseFee: bigint
}

type RawBlock = Record<string, Hex>

/** How nodes say that the code ran and failed. */
const EXECUTION_FAILED =
  /revert|out of gas|gas required exceeds|invalid (?:opcode|jump)|stack (?:under|over)flow|write protection|EVM error|VM execution error/i

/** A publisher chooses the contracts that conditions call, so their work is bounded. */
const VIEW_GAS = 2_000_000

/** A node whose newest block is older than this may have stopped following the chain. */
const STALE_SECONDS = 60

const toBlock = (block: RawBlock): Block => ({
  number: Number(block.number),
  time: Number(block.timestamp),
  baseFee: BigInt(block.baseFeePerGas ?? 0),
})

/** Blocks and calls of one chain. Every failure to get an answer is an outage. */
export class Chain {
  readonly options: ChainOptions
  readonly rpc: Rpc
  readonly head = shared(async () => {
    const block = toBlock(
      await this.rpc<RawBlock>('eth_getBlockByNumber', ['latest', false], {
        mayBeStale: ({ timestamp }) => nowSeconds() - Number(timestamp) > STALE_SECONDS,
      }),
    )
    this.#clock.saw(block.number)
    return block
  })
  readonly #clock: BlockClock
  readonly #polledHead = recent(50, this.head)

  constructor(options: ChainOptions) {
    this.options = options
    this.rpc = createRpc(options)
    this.#clock = new BlockClock(options.blockMilliseconds)
  }

  async block(number: number): Promise<Block> {
    return toBlock(await this.rpc<RawBlock>('eth_getBlockByNumber', [numberToHex(number), false]))
  }

  /** The newest block that is deep enough to count when `head` is the newest of all. */
  confirmedAt(head: Block): number {
    return Math.max(0, head.number - this.options.confirmations + 1)
  }

  /**
   * Waits for a block after `head`. Gives nothing if there is none by `deadline`, in Unix milliseconds.
   * It looks about eight times in a confirmation's while, not at every block: RPCs limit the rate. Where blocks are
   * slower than that, up to three more looks go to the moment at which the next is due.
   */
  async blockAfter(head: Block, deadline: number): Promise<Block | undefined> {
    const { blockMilliseconds, confirmations } = this.options
    const longest = Math.max(50, Math.min(1000, (blockMilliseconds * confirmations) / 8))
    const moments = blockMilliseconds > longest ? this.#clock.momentsOf(head.number + 1) : []
    for (let pause = confirmations > 1 ? longest : 0; ; pause = Math.min(longest, 2 * pause + 10)) {
      const now = Date.now()
      const moment = moments.find((moment) => moment > now && moment < now + pause)
      if (moment) moments.splice(0, moments.indexOf(moment) + 1)
      if (pause > 0) await sleep(Math.max(0, Math.min(moment ?? now + pause, deadline) - now))
      const block = await (pause > 0 && !moment ? this.#polledHead() : this.head())
      if (block.number > head.number) return block
      if (Date.now() >= deadline) return undefined
    }
  }

  /** Calls a view function at the newest block. A revert gives `undefined`. */
  async view(to: Hex, data: Hex): Promise<Hex | undefined> {
    const answer = await this.rpc<Hex>('eth_call', [{ to, data, gas: numberToHex(VIEW_GAS) }, 'latest'], {
      expected: EXECUTION_FAILED,
    })
    return isObjection(answer) ? undefined : answer
  }

  /**
   * The gas that a transaction would take, or why it would fail. The block is always given: left to themselves some
   * nodes take the pending one, in which a waiting transaction makes its own copy fail.
   */
  async estimate(
    call: { from: Hex; to: Hex; data?: Hex },
    at: 'latest' | 'pending' = 'latest',
  ): Promise<bigint | Objection> {
    const answer = await this.rpc<Hex>('eth_estimateGas', [call, at], {
      expected: EXECUTION_FAILED,
    })
    return isObjection(answer) ? answer : BigInt(answer)
  }

  /** How many of `sender`'s transactions are mined, which is its next nonce. */
  async mined(sender: Hex, block?: number): Promise<number> {
    const at = block === undefined ? 'latest' : numberToHex(block)
    return Number(await this.rpc('eth_getTransactionCount', [sender, at]))
  }
}
