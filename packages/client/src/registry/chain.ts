import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { BaseError, createClient, http, type LogTopic, numberToHex, type RpcLog } from 'viem'
import { getChainId } from 'viem/actions'
import type { Session } from '../session.ts'

/** What it takes to read the chain. The requests go through `fetch`, and so through the user's proxy. */
export type ChainAccess = Pick<Session, 'rpcUrl' | 'fetch' | 'info' | 'signal'> &
  Partial<Pick<Session, 'timeout'>>

const clientOf = ({ rpcUrl, fetch, signal, timeout }: ChainAccess) =>
  createClient({
    cacheTime: 0,
    pollingInterval: 250,
    // A contract could otherwise send this client to any URL.
    ccipRead: false,
    transport: http(rpcUrl, {
      timeout,
      retryCount: 2,
      fetchFn: (url, init) =>
        fetch(url, { ...init, signal: AbortSignal.any([init?.signal, signal].filter((one) => one != null)) }),
    }),
  })

export type Chain = ReturnType<typeof clientOf>

/** Runs `ask` on the service's chain. viem's long messages hold the RPC's URL, which may hold a key. */
export async function onChain<T>(access: ChainAccess, ask: (chain: Chain) => Promise<T>): Promise<T> {
  if (!access.rpcUrl) {
    throw new PosternError(
      'InvalidConfiguration',
      "This needs an RPC of the service's chain, and one that you trust. Give --rpc-url or POSTERN_RPC_URL, or in a program rpcUrl.",
    )
  }
  try {
    const chain = clientOf(access)
    const [actual, wanted] = [await getChainId(chain), access.info.chainId]
    if (actual === wanted) return await ask(chain)
    throw new PosternError(
      'InvalidConfiguration',
      `The RPC is of chain ${actual}, and the service is on ${wanted}. Give one of that chain.`,
    )
  } catch (error) {
    if (!(error instanceof BaseError)) throw error
    if (access.signal?.aborted) throw new PosternError('Cancelled', 'The call was cancelled.')
    throw (
      error.walk((cause) => isPosternError(cause)) ??
      new PosternError(
        'ServiceUnreachable',
        `The chain's RPC failed: ${quote(error.shortMessage)}. Check its URL, and try again.`,
      )
    )
  }
}

const ANSWERS_BEFORE_WIDENING = 8

/**
 * The logs of a range of blocks, newest first. Providers limit a request's range, so it narrows until one is taken.
 * It widens again, since a rate limit or a passing fault looks the same.
 */
export async function* logsOf(
  chain: Chain,
  filter: { address: Hex; topics: LogTopic[] },
  first: bigint,
  last: bigint,
): AsyncGenerator<RpcLog> {
  for (let to = last, span = last - first + 1n, answers = 0; to >= first; ) {
    const from = to - span < first ? first : to - span + 1n
    const range = { fromBlock: numberToHex(from), toBlock: numberToHex(to) }
    const logs = await chain
      .request(
        { method: 'eth_getLogs', params: [{ ...filter, ...range }] },
        { retryCount: span > 10n ? 0 : 2 },
      )
      .catch((error) => (span > 10n ? undefined : Promise.reject(error)))
    if (logs) {
      yield* logs.toReversed()
      to = from - 1n
      if (++answers % ANSWERS_BEFORE_WIDENING === 0) span *= 2n
    } else span /= 2n
  }
}
