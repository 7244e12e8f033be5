import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { rpc } from '@postern/local/chain/rpc'
import { findLocal } from '@postern/local/find'
import { isListening } from '@postern/local/loopback'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { commandLine, person, scratch } from '../support/cli.js'

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const BIN = inRepository('dist/lib/postern.js')
const files = scratch()
afterAll(files.remove)

const node = (argv, env = {}) =>
  new Promise((resolve) => {
    const options = {
      env: { PATH: process.env.PATH, POSTERN_HOME: files.path('home'), ...env },
      cwd: files.folder,
      // A trace of loaded modules holds their paths, so its size depends on where the checkout lies.
      maxBuffer: 1 << 26,
    }
    execFile(process.execPath, argv, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    )
  })

async function dev(...flags) {
  const child = spawn(process.execPath, [BIN, 'dev', '--json', ...flags], {
    stdio: ['ignore', 'pipe', 'ignore'],
    env: { PATH: process.env.PATH, POSTERN_OPEN: 'false' },
  })
  const exited = once(child, 'exit')
  async function interrupt() {
    child.kill('SIGINT')
    return (await exited)[0]
  }
  onTestFinished(interrupt)
  const [line] = await once(createInterface({ input: child.stdout }), 'line')
  return { ready: JSON.parse(line), interrupt }
}

test('the demo tells the whole story, exits by itself and leaves no file', async () => {
  const tmp = files.write('tmp/keep', '').replace(/keep$/, '')
  const { code, stdout, stderr } = await node([BIN, 'demo', '--json'], { TMPDIR: tmp })
  expect(code, stderr).toBe(0)
  expect(JSON.parse(stdout)).toEqual({
    refused: 'AccessDenied',
    sameBytes: true,
    price: '250000',
    earned: '250000',
    buyerEth: '0',
    x402: { served: 3, paid: '250000' },
    pass: { sameBytes: true, pastTheGift: 'NoTickets' },
    agent: {
      outsideScope: 'Unauthorized',
      afterRevocation: 'Unauthorized',
      catalogue: ['2027/storm', 'dawn', 'rain'],
    },
  })
  expect(stderr).toMatch(/start with "2027\/".*revoked/s)
  expect(readdirSync(tmp)).toEqual(['keep'])
})

test('dev sells the example catalogue, stops whole at Ctrl-C, and keeps its data', async () => {
  const dir = files.path('dev')
  const first = await dev('--dir', dir, '--port', '0')
  const { url, rpcUrl } = first.ready
  expect(Object.keys(first.ready)).toEqual(['url', 'did', 'rpcUrl', 'usdc', 'registry'])
  const { port } = new URL(url)
  expect((await commandLine({}).error`dev --dir ${files.path('other')} --port ${port}`).message).toMatch(
    /is taken/,
  )

  const [publisher, buyer] = [await person(files, url), await person(files, url)]
  const register = ['schema', 'register', 'tides.v1', inRepository('examples/catalogue/schema.json')]
  expect((await publisher.error`${register}`).name).toBe('NotAdmitted')
  await publisher.json`operator admit ${publisher.did} --dir ${dir}`
  await publisher.json`${register}`
  await publisher.json`publish upload ${inRepository('examples/catalogue/records.csv')} -s tides.v1 -p 0.25usdc`
  await buyer.json`dev fund ${buyer.address} 1usdc --dir ${dir}`
  await buyer.json`consume purchase ${publisher.did} estuary -s tides.v1 --yes`

  expect(await first.interrupt()).toBe(0)
  expect([await isListening(url), await isListening(rpcUrl)]).toEqual([false, false])
  expect((await buyer.error`dev fund ${buyer.address} 1 --dir ${dir}`).message).toMatch(
    /No local stack is running/,
  )

  await dev('--dir', dir, '--port', port)
  expect((await publisher.json`account sales`).sales).toMatchObject([{ name: 'estuary', amount: '400000' }])
  expect(await buyer.json`dev fund ${buyer.address} 1 --gas --dir ${dir}`).toMatchObject({
    balance: '600001',
  })
  expect(BigInt(await rpc((await findLocal(dir)).rpcUrl, 'eth_getBalance', buyer.address, 'latest'))).toBe(
    10n ** 18n,
  )
})

/** Runs the command, and tells which packages it loaded, and how many bytes of dist/lib. */
async function loading(...argv) {
  const { stderr, ...result } = await node([BIN, ...argv], { NODE_DEBUG: 'esm' })
  const files = [...new Set(stderr.match(/dist\/lib\/[\w-]+\.js/g))]
  return {
    ...result,
    packages: [...new Set(stderr.match(/(?<=node_modules\/)[@\w.-]+/g))].sort(),
    bytes: files.reduce((sum, path) => sum + statSync(inRepository(path)).size, 0),
  }
}

test('--help loads no package but commander, and none of those that the command carries', async () => {
  const { code, stdout, packages, bytes } = await loading('--help')
  expect([code, stdout, packages]).toEqual([0, expect.stringContaining('Usage: postern'), ['commander']])
  expect(bytes).toBeGreaterThan(statSync(BIN).size)
  expect(bytes).toBeLessThan(100_000)
})

test('a purchase finds its large packages in the command, whose notice names them', async () => {
  const { url } = (await dev('--dir', files.path('shop'), '--port', '0')).ready
  const seller = await person(files, url)
  await seller.json`operator admit ${seller.did} --dir ${files.path('shop')}`
  await seller.json`sell ${files.write('tide.txt', 'Low at noon.')} -p 0.25usdc -s tides --yes`
  const { address } = JSON.parse((await node([BIN, 'init', '--service', url, '--json'])).stdout)
  await seller.json`dev fund ${address} 1usdc --dir ${files.path('shop')}`
  const [{ resource }] = (await seller.json`publish list`).records

  expect(await loading('consume', 'buy', resource, '--yes')).toMatchObject({
    code: 0,
    stdout: 'Low at noon.',
    packages: ['commander', 'mime'],
  })
  expect(readFileSync(inRepository('dist/lib/NOTICE'), 'utf8')).toMatch(/^ {2}viem {2}.*^ {2}zod {2}/ms)
})

test.each([
  ['sell-and-buy.js', /^Sheltered moorings: Behind the mole.\n$/],
  ['agent.js', /january: published\n.*december: refused.*\n.*february: refused.*revoked/],
])('the example %s runs', async (name, output) => {
  expect(await node([inRepository(`examples/${name}`)])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(output),
  })
})
