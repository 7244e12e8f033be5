import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { pad, parseAbi, parseEventLogs, toEventSelector } from 'viem'
import { getBlock, getTransactionReceipt, readContract } from 'viem/actions'
import { type Chain, type ChainAccess, logsOf, onChain } from './chain.ts'

export const tokenAbi = parseAbi([
  'event Transfer(address indexed from, address indexed to, uint256 value)',
  'event AuthorizationUsed(address indexed authorizer, bytes32 indexed nonce)',
  'event AuthorizationCanceled(address indexed authorizer, bytes32 indexed nonce)',
  'function authorizationState(address, bytes32) view returns (bool)',
])

export interface Transfer {
  transaction: Hex
  from: Hex
  nonce: Hex
  to: Hex
  value: bigint
}

const lower = (hex: Hex) => hex.toLowerCase() as Hex

/** A transaction's sender, and the transfers that it made by authorization: the token logs each after its nonce. */
export async function transfersIn(chain: Chain, token: Hex, hash: Hex) {
  const receipt = await getTransactionReceipt(chain, { hash })
  const logs = parseEventLogs({
    abi: tokenAbi,
    logs: receipt.logs.filter((log) => lower(log.address) === lower(token)),
  })
  const transfers = logs.flatMap((used, i): Transfer[] => {
    const moved = logs[i + 1]
    if (used.eventName !== 'AuthorizationUsed' || moved?.eventName !== 'Transfer') return []
    const { from, to, value } = moved.args
    return [{ transaction: hash, from: lower(from), nonce: used.args.nonce, to: lower(to), value }]
  })
  return { sender: lower(receipt.from), transfers }
}

/** How far back the use of a nonce is looked for. */
const SEARCHED_MILLISECONDS = 30 * 24 * 60 * 60_000

/** What has become of an authorization. One that is unused at `time`, in Unix seconds, may be used later. */
export type Fate = { state: 'unused'; time: number } | { state: 'cancelled' } | ({ state: 'used' } & Transfer)

/** Asks the chain alone. The RPC learns the payer and the nonce, as everyone does once the payment is sent. */
export const fateOf = (access: ChainAccess, { from, nonce }: { from: Hex; nonce: Hex }): Promise<Fate> =>
  onChain(access, async (chain) => {
    const { address } = access.info.token
    const { number: blockNumber, timestamp } = await getBlock(chain)
    const state = { address, abi: tokenAbi, functionName: 'authorizationState', blockNumber } as const
    if (!(await readContract(chain, { ...state, args: [from, nonce] })))
      return { state: 'unused', time: Number(timestamp) }

    const [used, cancelled] = [toEventSelector(tokenAbi[1]), toEventSelector(tokenAbi[2])]
    const filter = { address, topics: [[used, cancelled], pad(lower(from)), nonce] }
    const span = BigInt(Math.ceil(SEARCHED_MILLISECONDS / Math.max(access.info.blockMilliseconds, 1)))
    for await (const log of logsOf(
      chain,
      filter,
      blockNumber > span ? blockNumber - span : 0n,
      blockNumber,
    )) {
      if (log.topics[0] === cancelled) return { state: 'cancelled' }
      const { transfers } = await transfersIn(chain, address, log.transactionHash as Hex)
      const transfer = transfers.find((one) => one.nonce === nonce && one.from === lower(from))
      if (transfer) return { state: 'used', ...transfer }
    }
    throw new PosternError(
      'AuthorizationUntraceable',
      "The payment's nonce is used, and the RPC cannot show how. Nothing more was signed; try another RPC.",
    )
  })
