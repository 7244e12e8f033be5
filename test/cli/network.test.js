import { execFile } from 'node:child_process'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { readdirSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { createServer as createTcpServer } from 'node:net'
import { promisify } from 'node:util'
import { createProxyFetch } from '@postern/home/proxy/fetch'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { commandLine, person, scratch } from '../support/cli.js'
import { httpProxy, listening, selfSigned, socksProxy } from '../support/forward-proxy.js'
import { agent, BIN } from '../support/mcp.js'
import { person as sdkPerson } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

const files = scratch()
const LONG = 'a-very-long-name-'.repeat(4)
const ids = {}
let stack
let label
let buyer

const via = (env, who = buyer) => commandLine({ ...who.env, ...env })
const record = (name) => [label.did, name, '-s', 'notes']

beforeAll(async () => {
  stack = await startStack()
  label = await sdkPerson(stack)
  await label.schemas.register('notes', { text: { '@type': 'handle' } })
  const note = (name, price = '0') => ({
    name,
    price,
    fields: { text: new Blob([name], { type: 'text/plain' }) },
  })
  await label.publish.upload({
    schema: 'notes',
    records: [
      note('dear', '0.10usdc'),
      ...['2024/pier.txt', '2025/pier.txt', `${LONG}1`, `${LONG}2`].map((name) => note(name)),
    ],
    onRecord: ({ name, resource }) => (ids[name] = resource),
  })
  buyer = await person(files, stack.url)
  await stack.fund(buyer.address, 1_000_000n)
})
afterAll(async () => {
  await stack?.stop()
  files.remove()
})

test('an output that cannot be written is found before paying', async () => {
  const file = files.write('a-file', 'mine')
  for (const output of [`${file}/`, `${file}/below`, `${file}/below/`, files.path('x'.repeat(300))])
    expect((await buyer.error`consume buy ${record('dear')} -y -o ${output}`).name).toBe('InvalidFile')
  expect(await stack.balanceOf(buyer.address)).toBe(1_000_000n)
})

test('a missing folder is made, and every record finds a name in it, once', async () => {
  const folder = `${files.path('new/deep')}/`
  const names = ['2024/pier.txt', '2025/pier.txt', `${LONG}1`, `${LONG}2`]
  for (const name of [...names, ...names]) await buyer.json`consume buy ${record(name)} -y -o ${folder}`
  const saved = Object.fromEntries(readdirSync(folder).map((name) => [name, files.read(`new/deep/${name}`)]))
  expect(Object.values(saved).sort()).toEqual(names)
  expect(saved).toMatchObject({ 'pier.txt': '2024/pier.txt', 'pier.2.txt': '2025/pier.txt' })
})

test('every request of the command line and the MCP server goes through the proxy', async () => {
  const proxy = await httpProxy({ login: 'me:p@ss' })
  const env = { http_proxy: `http://me:p%40ss@${proxy.host}` }
  const byFetch = []
  const onFetch = ({ request }) => request.origin !== stack.rpcUrl && byFetch.push(request.path)
  subscribe('undici:request:create', onFetch)
  onTestFinished(() => unsubscribe('undici:request:create', onFetch))
  /** What reached the proxy during `act`. */
  const during = async (act) => (await act()) && proxy.seen.splice(0).join('\n')

  const fresh = via({ ...env, POSTERN_HOME: files.path('fresh') })
  expect(await during(() => fresh.json`init --service ${stack.url}`)).toContain('/.well-known/')
  expect(await during(() => fresh.json`pin --renew`)).toContain('/.well-known/')
  expect(await during(() => fresh.json`doctor`)).toContain('/health')
  const fetched = await during(() => fresh.json`consume fetch ${record('2024/pier.txt')}`)
  expect(fetched).toMatch(new RegExp(`POST ${stack.url}/\n.*GET .*X-Amz-Signature`, 's'))
  const server = await agent({ ...buyer.env, ...env })
  expect(await during(() => server.call('fetch', { resource: ids['2024/pier.txt'] }))).toContain(
    'X-Amz-Signature',
  )

  files.write('up/big.bin', Buffer.alloc(300_000, 1))
  const records = files.write('up/records.json', [{ name: 'up', fields: { text: { path: 'big.bin' } } }])
  expect(await during(() => fresh.json`publish upload ${records} -s notes -p 0`)).toContain('PUT ')
  const selfPaid = () =>
    via(env).error`consume purchase ${record('dear')} -y --self-pay --rpc-url ${stack.rpcUrl}`
  expect(await during(selfPaid)).toContain(`POST ${stack.rpcUrl}`)
  expect(byFetch).toEqual([])
})

test('a SOCKS proxy resolves the name, and NO_PROXY goes round it', async () => {
  const proxy = await socksProxy({ login: 'me:secret' })
  const env = { ALL_PROXY: `socks5://me:secret@${proxy.host}` }
  const { port } = new URL(stack.url)
  await via({ ...env, NO_PROXY: '127.0.0.1' }).json`consume fetch ${record('2024/pier.txt')}`
  expect(proxy.seen).toEqual([])
  const { text } = await via(env)
    .json`consume fetch ${record('2024/pier.txt')} --service ${`http://localhost:${port}`}`
  expect([text, proxy.seen[0]]).toEqual(['2024/pier.txt', `localhost:${port}`])
})

test('a proxy that cannot be used is an error with no password in it, and never a direct connection', async () => {
  let direct = 0
  const port = await listening(createServer().on('connection', () => direct++))
  const [http, socks] = [await httpProxy({ login: 'me:other' }), await socksProxy({ login: 'me:other' })]
  const broken = await listening(createTcpServer((socket) => socket.destroy()))
  for (const proxy of [
    `http://me:hunter2@${http.host}`,
    `socks5h://me:hunter2@${socks.host}`,
    `socks5h://me:hunter2@127.0.0.1:${broken}`,
    `ftp://me:hunter2@${http.host}`,
    `http://127.0.0.1:${broken}/hunter2@${http.host}`,
  ]) {
    for (const scheme of ['http', 'https']) {
      const { stdout } = await via({ ALL_PROXY: proxy })`doctor --service ${`${scheme}://127.0.0.1:${port}`}`
      expect(stdout).toMatch(/service +FIX .*ALL_PROXY/)
      expect(stdout).not.toContain('hunter2')
    }
  }
  expect(direct).toBe(0)
})

test('a redirect goes through the proxy too, and a silent proxy is let go', async () => {
  const proxy = await httpProxy()
  const moved = await listening(
    createServer((_, response) => response.writeHead(302, { location: `${stack.url}/health` }).end()),
  )
  await (await createProxyFetch({ HTTP_PROXY: proxy.host })(`http://127.0.0.1:${moved}/`)).json()
  expect(proxy.seen.at(-1)).toBe(`GET ${stack.url}/health`)

  const silent = await listening(createTcpServer())
  for (const scheme of ['http', 'socks5']) {
    const fetch = createProxyFetch({ ALL_PROXY: `${scheme}://127.0.0.1:${silent}` })
    await expect(fetch(`https://127.0.0.1:${moved}/`, { signal: AbortSignal.timeout(50) })).rejects.toThrow()
  }
})

test('TLS is checked through a tunnel, and a private authority takes NODE_EXTRA_CA_CERTS', async () => {
  const tls = selfSigned()
  const info = await (await fetch(`${stack.url}/.well-known/postern.json`)).text()
  const port = await listening(createTlsServer(tls, (_, response) => response.end(info)))
  const service = `https://localhost:${port}`
  const plain = await httpProxy()
  for (const env of [{}, { HTTPS_PROXY: plain.host }])
    expect((await via(env)`doctor --service ${service}`).stdout).toContain('NODE_EXTRA_CA_CERTS')

  const secure = await httpProxy({ server: createTlsServer(tls) })
  const env = {
    ...buyer.env,
    HTTPS_PROXY: `https://${secure.host.replace('127.0.0.1', 'localhost')}`,
    NODE_EXTRA_CA_CERTS: files.write('ca.pem', tls.cert),
  }
  for (const NO_PROXY of ['', 'localhost']) {
    const argv = [BIN, 'pin', '--renew', '--service', service]
    const { stdout } = await promisify(execFile)(process.execPath, argv, { env: { ...env, NO_PROXY } })
    expect(stdout).toContain(stack.did)
    expect([...new Set(secure.seen.splice(0))]).toEqual(NO_PROXY ? [] : [`CONNECT localhost:${port}`])
  }
})
