import { once } from 'node:events'
import { request } from 'node:http'
import { connect, isIP, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { PosternError } from '@postern/capabilities/errors'
import { codeOf } from '@postern/client/file-error'
import { hasUnknownIssuer, PRIVATE_CA } from '@postern/client/transport/unreachable'
import type { ProxyServer } from './settings.ts'

export interface Target {
  host: string
  port: number
}

const authorityOf = ({ host, port }: Target) => `${isIP(host) === 6 ? `[${host}]` : host}:${port}`

/** It has no `cause`, since the errors of SOCKS hold the password. */
export function proxyFailure(proxy: ProxyServer, reason: string): PosternError {
  const next = hasUnknownIssuer(reason) ? PRIVATE_CA : 'Check the proxy, or exempt the host with NO_PROXY.'
  return new PosternError(
    'ServiceUnreachable',
    `The proxy ${authorityOf(proxy)} in ${proxy.variable} cannot be used (${reason}), and no direct connection was made. ${next}`,
  )
}

export const proxyRefusal = (proxy: ProxyServer, status: number | undefined): PosternError =>
  proxyFailure(
    proxy,
    status === 407 ? 'it wants a valid user name and password' : `it answered HTTP ${status}`,
  )

export const credentialsOf = ({ username, password }: ProxyServer): Record<string, string> =>
  username || password
    ? { 'proxy-authorization': `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` }
    : {}

/** TLS to `host`, whose certificate is checked. An address is no server name. */
export const tlsOptions = (host: string) => ({ host, servername: isIP(host) ? undefined : host })

/** A connection to the proxy, and through it to `target` if one is given. The proxy resolves the target's name. */
export async function connectVia(
  proxy: ProxyServer,
  target: Target | undefined,
  signal?: AbortSignal,
): Promise<Socket> {
  const { kind, host, port } = proxy
  const socket = kind === 'https' ? connectTls({ ...tlsOptions(host), port }) : connect({ host, port })
  const abort = () => socket.destroy(new Error('it timed out'))
  signal?.addEventListener('abort', abort)
  try {
    // Whatever is waiting on the socket hears of a failure. Between two steps nothing is.
    socket.setNoDelay().on('error', () => {})
    await once(socket, kind === 'https' ? 'secureConnect' : 'connect')
    if (target) await (kind.startsWith('socks') ? socksHandshake : httpHandshake)(socket, proxy, target)
    return socket
  } catch (error) {
    socket.destroy()
    throw error instanceof PosternError
      ? error
      : proxyFailure(proxy, codeOf(error) ?? (error as Error).message)
  } finally {
    signal?.removeEventListener('abort', abort)
  }
}

async function httpHandshake(socket: Socket, proxy: ProxyServer, target: Target): Promise<void> {
  const path = authorityOf(target)
  const headers = { host: path, connection: 'keep-alive', ...credentialsOf(proxy) }
  const asking = request({ method: 'CONNECT', path, headers, createConnection: () => socket }).end()
  const [{ statusCode }] = await once(asking, 'connect')
  if (statusCode < 200 || statusCode > 299) throw proxyRefusal(proxy, statusCode)
}

async function socksHandshake(socket: Socket, proxy: ProxyServer, destination: Target): Promise<void> {
  const { SocksClient } = await import('socks')
  if (socket.destroyed) throw new Error('it closed the connection')
  const { kind, host, port, username: userId, password } = proxy
  await SocksClient.createConnection({
    command: 'connect',
    proxy: { type: kind === 'socks4' ? 4 : 5, host, port, userId, password },
    destination,
    existing_socket: socket,
  })
}
