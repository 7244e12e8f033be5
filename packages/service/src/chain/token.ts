import type { Authorization } from '@postern/capabilities/abilities/consume'
import type { Hex } from '@postern/capabilities/scalars'
import { encodeFunctionData, numberToHex, pad, parseAbi, toEventSelector } from 'viem/utils'
import { outage } from '../failure.ts'
import type { Payment } from '../store/purchases.ts'
import type { Chain } from './chain.ts'
import { isObjection } from './rpc.ts'

type Nonce = Pick<Authorization, 'from' | 'nonce'>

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

const abi = parseAbi([
  'function authorizationState(address, bytes32) view returns (bool)',
  'function balanceOf(address) view returns (uint256)',
])
const USED = toEventSelector('AuthorizationUsed(address,bytes32)')
const CANCELED = toEventSelector('AuthorizationCanceled(address,bytes32)')
const TRANSFER = toEventSelector('Transfer(address,address,uint256)')

async function read(chain: Chain, data: Hex, block: Hex | 'latest'): Promise<bigint> {
  const word = await chain.rpc<Hex>('eth_call', [{ to: chain.options.token.address, data }, block])
  if (/^0x[0-9a-f]{64}$/i.test(word)) return BigInt(word)
  // Before the token was deployed there is no code to answer.
  if (word === '0x' && block !== 'latest') return 0n
  throw outage('chain')
}

export const balanceOf = (chain: Chain, address: Hex): Promise<bigint> =>
  read(chain, encodeFunctionData({ abi, functionName: 'balanceOf', args: [address] }), 'latest')

/**
 * Whether the nonce was used or cancelled by the end of `block`. The block is named, so that a node which
 * lags fails rather than says no. A used nonce is no proof of payment: see `findUse`.
 */
export async function isUsed(chain: Chain, { from, nonce }: Nonce, block: number): Promise<boolean> {
  const data = encodeFunctionData({ abi, functionName: 'authorizationState', args: [from, nonce] })
  return (await read(chain, data, numberToHex(block))) === 1n
}

/** Looks through the logs of blocks `first` to `last`. Finding nothing proves nothing: a node may lag. */
export async function findUse(
  chain: Chain,
  of: Nonce,
  first: number,
  last: number,
): Promise<Use | undefined> {
  const filter = { address: chain.options.token.address, topics: [[USED, CANCELED], pad(of.from), of.nonce] }
  for (let start = first, span = chain.options.logRange; start <= last; ) {
    const end = Math.min(last, start + span - 1)
    const range = { fromBlock: numberToHex(start), toBlock: numberToHex(end) }
    const logs = await chain.rpc<Log[]>('eth_getLogs', [{ ...filter, ...range }], /range|too many blocks/i)
    if (isObjection(logs)) {
      if (end === start) throw outage('chain')
      span = Math.ceil((end - start + 1) / 2)
      continue
    }
    const log = logs.find(({ removed }) => !removed)
    if (log) return log.topics[0] === USED ? { payment: await transferAfter(chain, of, log) } : {}
    start = end + 1
  }
  return undefined
}

/** The token logs an authorization's transfer straight after its use. Any other transfer is not this nonce's. */
async function transferAfter(chain: Chain, { from, nonce }: Nonce, used: Log): Promise<Payment> {
  const receipt = await chain.rpc<{ blockHash: Hex; logs: Log[] }>('eth_getTransactionReceipt', [
    used.transactionHash,
  ])
  const logIndex = Number(used.logIndex) + 1
  const transfer = receipt.logs.find((log) => Number(log.logIndex) === logIndex)
  const [event, sender, recipient] = transfer?.topics ?? []
  const fits =
    receipt.blockHash === used.blockHash &&
    transfer?.address === used.address &&
    event === TRANSFER &&
    sender === pad(from)
  if (!fits || !recipient) throw outage('chain')
  return {
    nonce,
    transaction: used.transactionHash,
    logIndex,
    to: `0x${recipient.slice(-40)}`,
    value: String(BigInt(transfer.data)),
    time: Number(used.blockTimestamp ?? 0) || (await chain.block(Number(used.blockNumber))).time,
  }
}

const RECENT_RANGES = 20

/**
 * Finds the use of a nonce that is used at `block`, with no bound on how long ago. Recent logs come first.
 * Further back it takes a node that keeps old state, and gives nothing without one.
 */
export async function traceUse(chain: Chain, of: Nonce, block: number): Promise<Use | undefined> {
  let used = block
  for (let range = 0; range < RECENT_RANGES && used >= 0; range++, used -= chain.options.logRange) {
    const use = await findUse(chain, of, Math.max(0, used - chain.options.logRange + 1), used)
    if (use) return use
  }
  let unused = -1
  while (used - unused > chain.options.logRange) {
    const middle = Math.floor((used + unused) / 2)
    const state = await isUsed(chain, of, middle).catch(() => undefined)
    if (state === undefined) return undefined
    if (state) used = middle
    else unused = middle
  }
  return findUse(chain, of, unused + 1, used)
}
