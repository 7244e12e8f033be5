import { generateKeyPairSync, sign } from 'node:crypto'
import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { connect, createServer as createTcpServer } from 'node:net'
import { onTestFinished } from 'vitest'

const LOOPBACK = '127.0.0.1'

/** Listens on loopback until the test ends, and gives the port. */
export async function listening(server) {
  const sockets = new Set()
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})))
  await once(server.listen(0, LOOPBACK), 'listening')
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return server.address().port
}

/** Joins `client` to a port of loopback, whatever host it asked for. */
function tunnel(client, port, greeting) {
  const upstream = connect(port, LOOPBACK, () => client.write(greeting) && client.pipe(upstream).pipe(client))
  upstream.on('error', () => client.destroy())
  client.on('close', () => upstream.destroy())
}

/** An HTTP proxy that leads only to loopback. `seen` lists `METHOD target`. With `login` it wants `user:password`. */
export async function httpProxy({ login, server = createServer() } = {}) {
  const seen = []
  const admits = ({ headers }) => !login || headers['proxy-authorization'] === `Basic ${btoa(login)}`
  server.on('request', (incoming, response) => {
    if (!admits(incoming)) return response.writeHead(407).end()
    const { method, url, headers } = incoming
    seen.push(`${method} ${url}`)
    const { port, pathname, search } = new URL(url)
    const options = { host: LOOPBACK, port, path: pathname + search, method, headers, agent: false }
    const onward = request(options, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    )
    incoming.pipe(onward).on('error', () => response.destroy())
  })
  server.on('connect', (incoming, socket) => {
    if (!admits(incoming)) return socket.end('HTTP/1.1 407 Who\r\n\r\n')
    seen.push(`CONNECT ${incoming.url}`)
    tunnel(socket, incoming.url.split(':').at(-1), 'HTTP/1.1 200 OK\r\n\r\n')
  })
  return { host: `${LOOPBACK}:${await listening(server)}`, seen }
}

/** A SOCKS 5 proxy that leads only to loopback. `seen` lists `host:port` as it was asked for. */
export async function socksProxy({ login } = {}) {
  const seen = []
  const server = createTcpServer(async (socket) => {
    const next = () => new Promise((resolve) => socket.once('data', resolve))
    await next()
    socket.write(Buffer.of(5, login ? 2 : 0))
    if (login) {
      const given = await next()
      const end = 2 + given[1]
      if (`${given.subarray(2, end)}:${given.subarray(end + 1)}` !== login) return socket.end(Buffer.of(1, 1))
      socket.write(Buffer.of(1, 0))
    }
    const asked = await next()
    const port = asked.readUInt16BE(asked.length - 2)
    seen.push(`${asked[3] === 3 ? asked.subarray(5, -2) : asked.subarray(4, -2).join('.')}:${port}`)
    tunnel(socket, port, Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0))
  })
  return { host: `${LOOPBACK}:${await listening(server)}`, seen }
}

/** A self-signed certificate for `localhost`, and its key. Node can read X.509, but not write it. */
export function selfSigned() {
  const der = (tag, ...parts) => {
    const body = Buffer.concat(parts.map((part) => Buffer.from(part)))
    return Buffer.concat([Buffer.of(tag, ...(body.length > 127 ? [0x81] : []), body.length), body])
  }
  const { publicKey, privateKey } = generateKeyPairSync('ed25519')
  const ed25519 = der(0x30, der(6, [43, 101, 112]))
  const name = der(0x30, der(0x31, der(0x30, der(6, [85, 4, 3]), der(12, 'localhost'))))
  const validity = der(0x30, der(0x17, '200101000000Z'), der(0x18, '21200101000000Z'))
  const key = publicKey.export({ type: 'spki', format: 'der' })
  const signed = der(0x30, der(2, [1]), ed25519, name, validity, name, key)
  const whole = der(0x30, signed, ed25519, der(3, [0], sign(null, signed, privateKey)))
  return {
    cert: `-----BEGIN CERTIFICATE-----\n${whole.toString('base64').replace(/.{64}(?=.)/g, '$&\n')}\n-----END CERTIFICATE-----\n`,
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  }
}
