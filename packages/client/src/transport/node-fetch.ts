import type { Agent, ClientRequest, IncomingMessage, RequestOptions } from 'node:http'
import type { Socket } from 'node:net'
import { reclaim } from './reclaim.ts'

/** Starts one request: straight to the URL's host, or by way of a proxy. */
export type Opener = (url: URL, options: RequestOptions) => ClientRequest

/** An idle connection is dropped before the five seconds after which Node's servers drop it. */
export const POOLING = { keepAlive: true, timeout: 4000 }

const READ_BYTES = 512 * 1024

/**
 * An agent whose sockets read into one buffer each. Node would make a new one for every 64 KiB, only for the HTTP
 * parser to copy the body out of it, and collecting those takes longer than hashing them.
 */
function agentOf(Base: typeof Agent): Agent {
  const agent = new Base(POOLING)
  const connect = agent.createConnection.bind(agent)
  agent.createConnection = (options, done) => {
    const buffer = Buffer.allocUnsafe(READ_BYTES)
    const callback = (length: number) => void socket.emit('data', buffer.subarray(0, length))
    const socket = connect({ ...options, onread: { buffer, callback } } as RequestOptions, done) as Socket
    return socket
  }
  return agent
}

const agents: Record<string, Agent> = {}

export const openDirect: Opener = (url, options) => {
  const { Agent, request } = process.getBuiltinModule(url.protocol === 'https:' ? 'node:https' : 'node:http')
  agents[url.protocol] ??= agentOf(Agent)
  return request(url, { ...options, agent: agents[url.protocol] })
}

const REDIRECTS = [301, 302, 303, 307, 308]
const MAX_REDIRECTS = 20

/**
 * As much of `fetch` as the client and viem use, on node:http. It takes less time and memory for each
 * byte, and lets `open` choose the way for every request and every redirect.
 */
export function createNodeFetch(open: Opener): typeof fetch {
  return async (input, init = {}) => {
    const { method = 'GET', redirect = 'follow' } = init
    const signal = init.signal ?? undefined
    const body = init.body as Uint8Array | string | undefined
    const headers = new Headers(init.headers)
    // The same as Node's own, so that this client stands out no more than any other.
    if (!headers.has('user-agent')) headers.set('user-agent', 'node')

    let url = new URL(String(input))
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (!/^https?:$/.test(url.protocol) || url.username || url.password)
        throw new TypeError('The URL is not a plain http(s) one.')
      const message = await new Promise<IncomingMessage>((resolve, reject) => {
        signal?.throwIfAborted()
        open(url, { method, headers: Object.fromEntries(headers), signal })
          .on('response', resolve)
          .on('error', reject)
          .on('close', () => reject(new TypeError('The connection closed with no answer.')))
          .end(body)
      })
      const { statusCode = 0, headers: received } = message
      const moved = REDIRECTS.includes(statusCode) && received.location
      if (!moved) return responseOf(message)
      message.destroy()
      if (redirect !== 'follow' || (body && statusCode < 307)) break
      const next = new URL(moved, url)
      if (next.origin !== url.origin) headers.delete('authorization')
      url = next
    }
    throw new TypeError('The request was redirected where it cannot follow.')
  }
}

function responseOf(message: IncomingMessage): Response {
  const { statusCode: status = 0 } = message
  const headers = Object.entries(message.headers).map(([name, value]) => [name, String(value)])
  const empty = [204, 205, 304].includes(status)
  if (empty) message.resume()
  return new Response(empty ? null : bodyOf(message), { status, headers: Object.fromEntries(headers) })
}

/** Hands on each chunk as it came. Reading from a Node stream, or `Readable.toWeb`, would copy it. */
const bodyOf = (message: IncomingMessage) =>
  new ReadableStream<Uint8Array>(
    {
      start(controller) {
        message
          .on('data', (chunk) => {
            reclaim(chunk.length)
            controller.enqueue(chunk)
            if ((controller.desiredSize ?? 0) <= 0) message.pause()
          })
          .on('end', () => controller.close())
          .on('error', (error) => controller.error(error))
      },
      pull: () => void message.resume(),
      cancel: () => void message.removeAllListeners('data').removeAllListeners('end').destroy(),
    },
    { highWaterMark: 4 },
  )
