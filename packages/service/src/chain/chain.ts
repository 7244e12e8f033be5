import { setTimeout as sleep } from 'node:timers/promises'
import type { Hex } from '@postern/capabilities/scalars'
import { numberToHex } from 'viem/utils'
import { recent, shared } from '../concurrency.ts'
import type { ChainOptions } from '../options.ts'
import { createRpc, isObjection, type Objection, type Rpc } from './rpc.ts'

export interface Block {
  number: number
  /** Unix seconds. */
  time: number
  baseFee: bigint
}

/** How nodes say that the code ran and failed. */
const EXECUTION_FAILED =
  /revert|out of gas|gas required exceeds|invalid (?:opcode|jump)|stack (?:under|over)flow|write protection|EVM error/i

/** A publisher chooses the contracts that conditions call, so their work is bounded. */
const VIEW_GAS = 2_000_000

/** Blocks and calls of one chain. Every failure to get an answer is an outage. */
export class Chain {
  readonly options: ChainOptions
  readonly rpc: Rpc
  readonly head = shared(() => this.block('latest'))
  readonly #polledHead = recent(50, this.head)

  constructor(options: ChainOptions) {
    this.options = options
    this.rpc = createRpc(options)
  }

  async block(at: number | 'latest'): Promise<Block> {
    const block = await this.rpc<Record<string, Hex>>('eth_getBlockByNumber', [
      at === 'latest' ? at : numberToHex(at),
      false,
    ])
    return {
      number: Number(block.number),
      time: Number(block.timestamp),
      baseFee: BigInt(block.baseFeePerGas ?? 0),
    }
  }

  /** The newest block that is deep enough to count when `head` is the newest of all. */
  confirmedAt(head: Block): number {
    return Math.max(0, head.number - this.options.confirmations + 1)
  }

  /** Waits for a block after `head`. Gives nothing if there is none by `deadline`, in Unix milliseconds. */
  async blockAfter(head: Block, deadline: number): Promise<Block | undefined> {
    const longest = Math.max(50, Math.min(250, this.options.blockMilliseconds / 4))
    for (let block = await this.head(), pause = 10; ; block = await this.#polledHead(), pause *= 2) {
      if (block.number > head.number) return block
      if (Date.now() >= deadline) return undefined
      await sleep(Math.min(pause, longest))
    }
  }

  /** Calls a view function at the newest block. A revert gives `undefined`. */
  async view(to: Hex, data: Hex): Promise<Hex | undefined> {
    const answer = await this.rpc<Hex>(
      'eth_call',
      [{ to, data, gas: numberToHex(VIEW_GAS) }, 'latest'],
      EXECUTION_FAILED,
    )
    return isObjection(answer) ? undefined : answer
  }

  /** The gas that a transaction would take, or why it would fail. */
  async estimate(
    call: { from: Hex; to: Hex; data?: Hex },
    at: 'latest' | 'pending' = 'latest',
  ): Promise<bigint | Objection> {
    const answer = await this.rpc<Hex>(
      'eth_estimateGas',
      at === 'latest' ? [call] : [call, at],
      EXECUTION_FAILED,
    )
    return isObjection(answer) ? answer : BigInt(answer)
  }
}
