import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { once } from '@postern/capabilities/once'
import { tokenDomain } from '@postern/capabilities/token'
import { domainSeparator } from 'viem'
import { toFunctionSelector } from 'viem/utils'
import { backOff } from '../../base/concurrency.ts'
import { outage } from '../../base/failure.ts'
import type { ChainOptions } from '../../options.ts'
import { callNode } from './json-rpc.ts'

/** A node's error that is an answer, such as a revert, and not an outage. */
export interface Objection {
  objection: string
}

interface Fallback<T> {
  /** Picks out answers that a lagging node gives. One of those stands only if no other node has a better. */
  mayBeStale?(answer: T): boolean
}

interface Expecting {
  expected: RegExp
  /** The objection is to what this node can do, so it stands only if no other node gives a sound answer. */
  nodeSpecific?: boolean
}

export interface Rpc {
  /** An error whose message fits `expected` comes back as an `Objection`. */
  <T>(method: string, params: unknown[], how: Fallback<T> & Expecting): Promise<T | Objection>
  <T>(method: string, params: unknown[], how?: Fallback<T>): Promise<T>
}

export const isObjection = (answer: unknown): answer is Objection =>
  typeof answer === 'object' && answer !== null && 'objection' in answer

const ROUNDS = 3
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

  return async <T>(method: string, params: unknown[], how: Fallback<T> & Partial<Expecting> = {}) => {
    const [first, deadline] = [preferred, Date.now() + PATIENCE_MILLISECONDS]
    let failure: unknown
    let fallback: T | undefined
    for (let attempt = 0; attempt < ROUNDS * nodes.length && Date.now() < deadline; attempt++) {
      if (attempt > 0 && attempt % nodes.length === 0) {
        if (fallback !== undefined) break
        await backOff(3 + attempt / nodes.length)
      }
      const index = (first + attempt) % nodes.length
      try {
        await nodes[index]?.verify()
        const answer = (await nodes[index]?.send(method, params, how.expected)) as T
        if (!(isObjection(answer) ? how.nodeSpecific : how.mayBeStale?.(answer))) {
          preferred = index
          return answer
        }
        if (fallback === undefined || isObjection(answer)) fallback = answer
      } catch (error) {
        // A wrong setting is told before an outage, since it will not pass by itself.
        if (!isPosternError(failure)) failure = error
        if (preferred === index) preferred = (index + 1) % nodes.length
      }
    }
    if (fallback !== undefined) return fallback
    throw isPosternError(failure) ? failure : outage('chain', failure)
  }
}

function sender(url: string) {
  return async (method: string, params: unknown[], expected?: RegExp): Promise<unknown> => {
    const { result, error } = await callNode(url, method, params)
    if (error && expected?.test(error.message)) return { objection: withReason(error) }
    if (error || result === null || result === undefined)
      throw Object.assign(new Error(), { name: 'RpcError', code: error?.code })
    return result
  }
}

/** Some nodes say only "execution reverted", and leave the reason in `data` as Solidity's `Error(string)`. */
function withReason({ message, data }: { message: string; data?: unknown }): string {
  const [, length = '0', text = ''] =
    /0x08c379a0[0-9a-f]{64}([0-9a-f]{64})([0-9a-f]*)/i.exec(JSON.stringify(data ?? '')) ?? []
  const reason = Buffer.from(text, 'hex').subarray(0, Number.parseInt(length, 16)).toString()
  return message.includes(reason) ? message : `${message}; ${reason}`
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
