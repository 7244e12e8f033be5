import type { Hex } from '@postern/capabilities/scalars'
import { numberToHex, pad, toEventSelector } from 'viem/utils'
import { outage } from '../../base/failure.ts'
import type { Payment } from '../dynamodb/purchases.ts'
import type { Chain } from './chain.ts'
import { isObjection } from './rpc.ts'
import { isUsed, type Nonce } from './token.ts'

/** How a nonce was used up: by a transfer, whatever its terms, or else by cancelling. */
export interface Use {
  payment?: Payment | undefined
}

interface Log {
  address: Hex
  topics: Hex[]
  data: Hex
  blockNumber: Hex
  blockHash: Hex
  blockTimestamp?: Hex
  transactionHash: Hex
  logIndex: Hex
  removed?: boolean
}

interface Receipt {
  from: Hex
  blockHash: Hex
  logs: Log[]
}

const USED = toEventSelector('AuthorizationUsed(address,bytes32)')
const CANCELED = toEventSelector('AuthorizationCanceled(address,bytes32)')
const TRANSFER = toEventSelector('Transfer(address,address,uint256)')

/** A node that lags speaks of the range too, and a narrower one would not help. */
const RANGE_TOO_WIDE =
  /^(?!.*\b(?:head|future|latest block|not found)\b).*(?:range|too many blocks|\d blocks)/is

const isEvent = (chain: Chain, log: Log | undefined, ...topics: Hex[]): log is Log =>
  log?.address.toLowerCase() === chain.options.token.address.toLowerCase() &&
  !log.removed &&
  topics.every((topic, i) => log.topics[i] === topic)

/**
 * Looks through the logs of blocks `first` to `last`, from both ends in turn: a payment is made soon after it
 * is recorded, or noticed soon after it is made. Finding nothing proves nothing, since a node may lag. With
 * `everyNode`, a range is empty only if all the RPCs say so.
 */
export async function findUse(
  chain: Chain,
  of: Nonce,
  blocks: { first: number; last: number },
  { everyNode = false, queries = Number.POSITIVE_INFINITY } = {},
): Promise<Use | undefined> {
  const keys = [pad(of.from), of.nonce]
  const filter = { address: chain.options.token.address, topics: [[USED, CANCELED], ...keys] }
  let { first, last } = blocks
  let span = chain.options.logRange
  for (let query = 0; first <= last && query < queries; query++) {
    const size = Math.min(span, last - first + 1)
    const isFront = query % 2 === 0
    const start = isFront ? first : last - size + 1
    const range = { fromBlock: numberToHex(start), toBlock: numberToHex(start + size - 1) }
    const logs = await chain.rpc<Log[]>('eth_getLogs', [{ ...filter, ...range }], {
      expected: RANGE_TOO_WIDE,
      nodeSpecific: true,
      mayBeStale: (logs) => everyNode && logs.length === 0,
    })
    if (isObjection(logs)) {
      if (size === 1) throw outage('chain')
      span = Math.ceil(size / 2)
      continue
    }
    const used = logs.find((log) => isEvent(chain, log, USED, ...keys))
    if (used) return { payment: await transferAfter(chain, of, used) }
    if (logs.some((log) => isEvent(chain, log, CANCELED, ...keys))) return {}
    if (isFront) first += size
    else last -= size
  }
  return undefined
}

/** The token logs an authorization's transfer straight after its use. Any other transfer is not this nonce's. */
async function transferAfter(chain: Chain, { from, nonce }: Nonce, used: Log): Promise<Payment> {
  const {
    blockHash,
    logs,
    from: sender,
  } = await chain.rpc<Receipt>('eth_getTransactionReceipt', [used.transactionHash], {
    mayBeStale: (receipt) => receipt.blockHash !== used.blockHash,
  })
  const transfer = logs.find((_, i) => isEvent(chain, logs[i - 1], USED, pad(from), nonce))
  if (blockHash !== used.blockHash || !isEvent(chain, transfer, TRANSFER, pad(from))) throw outage('chain')
  return {
    nonce,
    transaction: used.transactionHash,
    sender: sender.toLowerCase() as Hex,
    logIndex: Number(transfer.logIndex),
    to: `0x${transfer.topics[2]?.slice(-40)}`,
    value: String(BigInt(transfer.data)),
    time: Number(used.blockTimestamp ?? 0) || (await chain.block(Number(used.blockNumber))).time,
  }
}

/** The wallet that made a payment. */
export async function payerOf(chain: Chain, { transaction, logIndex }: Payment): Promise<Hex> {
  const { logs } = await chain.rpc<Receipt>('eth_getTransactionReceipt', [transaction])
  const transfer = logs.find((log) => Number(log.logIndex) === logIndex)
  if (!isEvent(chain, transfer, TRANSFER)) throw outage('chain')
  return `0x${transfer.topics[1]?.slice(-40)}`
}

/** Every node keeps the state of this many blocks. */
const RECENT_STATE = 64
const RECENT_RANGES = 20

/**
 * Finds the use of a nonce that is used at `block`, with no bound on how long ago. The nonce's state at earlier
 * blocks leads to it. Where no node keeps that state, recent logs are searched, and beyond those it gives nothing.
 */
export async function traceUse(chain: Chain, of: Nonce, block: number): Promise<Use | undefined> {
  const { logRange } = chain.options
  let [unused, used] = [-1, block]
  try {
    for (let back = RECENT_STATE; used - unused > Math.min(logRange, RECENT_STATE); back *= 8) {
      const probe = Math.max(used - back, Math.floor((used + unused) / 2))
      if (await isUsed(chain, of, probe)) used = probe
      else unused = probe
    }
  } catch {
    // This fails too if the nodes are down, rather than short of old state.
    await isUsed(chain, of, block)
    const blocks = { first: Math.max(unused + 1, used - RECENT_RANGES * logRange + 1), last: used }
    return findUse(chain, of, blocks, { everyNode: true, queries: 3 * RECENT_RANGES })
  }
  const use = await findUse(chain, of, { first: unused + 1, last: used }, { everyNode: true })
  return use ?? Promise.reject(outage('chain'))
}
