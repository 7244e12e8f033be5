import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { tokenDomain } from '@postern/capabilities/token'
import { domainSeparator } from 'viem'
import { getHttpRpcClient, toFunctionSelector } from 'viem/utils'
import { backOff, once } from '../concurrency.ts'
import { outage } from '../failure.ts'
import type { ChainOptions } from '../options.ts'

/** A node's error that is an answer, such as a revert, and not an outage. */
export interface Objection {
  objection: string
}

export interface Rpc {
  <T>(method: string, params: unknown[]): Promise<T>
  /** An error whose message fits `expected` comes back as an `Objection`. */
  <T>(method: string, params: unknown[], expected: RegExp): Promise<T | Objection>
}

export const isObjection = (answer: unknown): answer is Objection =>
  typeof answer === 'object' && answer !== null && 'objection' in answer

const ROUNDS = 3
const TIMEOUT_MILLISECONDS = 5000
/** No new attempt begins after this long, so that a request still ends within a Lambda's time. */
const PATIENCE_MILLISECONDS = 10_000

/**
 * Asks the RPC that last answered, and the others in turn if it fails, limits the rate or lacks the block.
 * A null result counts as a failure, since everything that is asked for is known to exist.
 */
export function createRpc(options: ChainOptions): Rpc {
  const nodes = options.rpcUrls.map((url) => {
    const send = sender(url)
    return { send, verify: once(() => verify(send, options)) }
  })
  let preferred = 0

  return async <T>(method: string, params: unknown[], expected?: RegExp) => {
    const [first, deadline] = [preferred, Date.now() + PATIENCE_MILLISECONDS]
    let failure: unknown
    for (let attempt = 0; attempt < ROUNDS * nodes.length && Date.now() < deadline; attempt++) {
      if (attempt > 0 && attempt % nodes.length === 0) await backOff(3 + attempt / nodes.length)
      const index = (first + attempt) % nodes.length
      try {
        await nodes[index]?.verify()
        const answer = await nodes[index]?.send(method, params, expected)
        preferred = index
        return answer as T
      } catch (error) {
        failure = error
        preferred = (index + 1) % nodes.length
      }
    }
    throw isPosternError(failure) ? failure : outage('chain', failure)
  }
}

function sender(url: string) {
  const client = getHttpRpcClient(url, { timeout: TIMEOUT_MILLISECONDS })
  return async (method: string, params: unknown[], expected?: RegExp): Promise<unknown> => {
    const { result, error } = await client.request({ body: { method, params } })
    if (error && expected?.test(error.message)) return { objection: String(error.message) }
    if (error || result === null || result === undefined)
      throw Object.assign(new Error(), { name: 'RpcError', code: error?.code })
    return result
  }
}

/** A signature is only good on one chain and under one domain, so no RPC is trusted before both are seen. */
async function verify(send: ReturnType<typeof sender>, { id, token }: ChainOptions): Promise<void> {
  const call = { to: token.address, data: toFunctionSelector('DOMAIN_SEPARATOR()') }
  const [chainId, separator] = await Promise.all([
    send('eth_chainId', []),
    send('eth_call', [call, 'latest'], /revert/i),
  ])
  if (Number(chainId) !== id) throw misconfigured(`An RPC URL leads to chain ${Number(chainId)}, not ${id}`)
  if (separator !== domainSeparator({ domain: tokenDomain(id, token) })) {
    throw misconfigured("The token's address, name or version does not match its DOMAIN_SEPARATOR()")
  }
}

const misconfigured = (cause: string) =>
  new PosternError('ServiceUnavailable', `${cause}. The operator must correct the chain's settings.`, {
    dependency: 'chain',
    misconfigured: true,
  })
