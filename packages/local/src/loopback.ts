import { once } from 'node:events'
import type { Server } from 'node:http'
import { type AddressInfo, connect } from 'node:net'
import { promisify } from 'node:util'
import { PosternError } from '@postern/capabilities/errors'

export const LOOPBACK = '127.0.0.1'

export interface Listener {
  url: string
  stop(): Promise<void>
}

/** Binds `server` to loopback, on a free port unless one is given. */
export async function listen(server: Server, port = 0): Promise<Listener> {
  // An idle connection is the client's to close. Closed from this side, it can cut a request on its way.
  server.keepAliveTimeout = 0
  server.requestTimeout = 0
  try {
    await once(server.listen({ port, host: LOOPBACK, backlog: 4096 }), 'listening')
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException
    const fault = code === 'EADDRINUSE' ? 'is taken. Stop what uses it, or' : `cannot be used (${code}), so`
    throw new PosternError(
      'InvalidConfiguration',
      `Port ${port} ${fault} choose another port.`,
      {},
      { cause },
    )
  }
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    async stop() {
      const closed = promisify(server.close).call(server)
      server.closeAllConnections()
      await closed
    },
  }
}

/** Whether anything listens on the loopback port of `url`. */
export async function isListening(url: string): Promise<boolean> {
  const socket = connect(Number(new URL(url).port), LOOPBACK)
  try {
    await once(socket, 'connect')
    return true
  } catch {
    return false
  } finally {
    socket.destroy()
  }
}
