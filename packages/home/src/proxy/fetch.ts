import { Agent, type RequestOptions, request } from 'node:http'
import type { Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { createNodeFetch, type Opener, openDirect, POOLING } from '@postern/client/transport/node-fetch'
import type { Env } from '../front.ts'
import { connectVia, credentialsOf, proxyRefusal, tlsOptions } from './connect.ts'
import { bare, type ProxyServer, portOf, proxySelector } from './settings.ts'

/** Node does not pass a request's `signal` on to its agent, so the request says how to connect. */
interface Dialled extends RequestOptions {
  dial(): Promise<Socket>
}

/** Keeps connections for reuse, by the host and port that they lead to. It never makes one by itself. */
class Pool extends Agent {
  override createConnection(options: RequestOptions, done?: (error: Error | null, socket: Socket) => void) {
    ;(options as Dialled).dial().then(
      (socket) => done?.(null, socket),
      (error) => done?.(error, undefined as never),
    )
    return undefined
  }
}

function openVia(proxy: ProxyServer, agent: Pool, url: URL, options: RequestOptions) {
  const target = { host: bare(url.hostname), port: portOf(url) }
  const secure = url.protocol === 'https:'
  // Most HTTP proxies tunnel to port 443 only, and take plain requests with the whole URL as their path.
  const tunnelled = secure || proxy.kind.startsWith('socks')
  const dialled: Dialled = {
    ...options,
    ...target,
    agent,
    path: `${tunnelled ? '' : url.origin}${url.pathname}${url.search}`,
    headers: {
      ...options.headers,
      host: url.host,
      ...(!tunnelled && credentialsOf(proxy)),
    } as RequestOptions['headers'],
    async dial() {
      const socket = await connectVia(proxy, tunnelled ? target : undefined, options.signal)
      return secure ? connectTls({ ...tlsOptions(target.host), socket }) : socket
    },
  }
  const outgoing = request(dialled)
  return outgoing.once('response', ({ statusCode }) => {
    if (tunnelled || statusCode !== 407) return
    outgoing.emit('error', proxyRefusal(proxy, statusCode))
    outgoing.destroy()
  })
}

/** A `fetch` that goes through the environment's proxies. One that cannot be used is an error. */
export function createProxyFetch(env: Env): typeof fetch {
  const proxyFor = proxySelector(env)
  const [plain, secure] = [new Pool(POOLING), new Pool(POOLING)]
  const open: Opener = (url, options) => {
    const proxy = proxyFor(url)
    return proxy
      ? openVia(proxy, url.protocol === 'https:' ? secure : plain, url, options)
      : openDirect(url, options)
  }
  return createNodeFetch(open)
}
