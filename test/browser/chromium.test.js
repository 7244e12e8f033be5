import { hash, randomBytes } from 'node:crypto'
import { cp, mkdir, mkdtemp, readdir, rm, symlink } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { PutObjectCommand } from '@aws-sdk/client-s3'
import { connect, createKey, createSeed, formatDelegation, walletOf } from '@postern/client'
import { signerOf } from '@postern/client/keys'
import { build, createLogger, preview } from 'vite'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { launchChromium } from '../support/chromium.js'
import { ownStore, startStack } from '../support/stack.js'

const schema = 'tracks.v1'
const [publisherSeed, buyerSeed] = [createSeed(), createSeed()]
const warnings = []
const faults = []
const requested = []
let dir, site, browser, page, stack, publisher

/** Builds the page as a project that depends on the package would, with no plugin and no setting. */
async function buildSite() {
  await cp(new URL('page', import.meta.url), dir, { recursive: true })
  await mkdir(join(dir, 'node_modules'))
  await symlink(root, join(dir, 'node_modules/postern'))
  await symlink(join(root, 'node_modules/@x402'), join(dir, 'node_modules/@x402'))
  const customLogger = { ...createLogger('silent'), warn: (text) => warnings.push(text) }
  await build({ root: dir, configFile: false, logLevel: 'warn', customLogger })
  return preview({
    root: dir,
    configFile: false,
    logLevel: 'silent',
    preview: { host: '127.0.0.1', port: 0 },
  })
}

beforeAll(async () => {
  dir = await mkdtemp(join(tmpdir(), 'postern-site-'))
  site = await buildSite()
  const did = (await signerOf({ seed: publisherSeed })).did()
  stack = await startStack({ settings: (own) => ownStore(own, [did]) })
  publisher = await connect({ service: stack.url, seed: publisherSeed })
  await publisher.schemas.register(schema, { audio: { '@type': 'handle' }, notes: { '@type': 'encrypted' } })
  await publisher.account.configure({ payTo: (await walletOf(publisherSeed)).address })

  browser = await launchChromium()
  page = await browser.newPage()
  page.on('pageerror', (error) => faults.push(error.message))
  page.context().on('request', (request) => requested.push(request.url()))
  await page.goto(site.resolvedUrls.local[0])
})

afterAll(async () => {
  await Promise.all([browser?.close(), site?.close(), stack?.stop()])
  await rm(dir, { recursive: true, force: true })
})

const inPage = (name, input) =>
  page.evaluate(([name, input]) => window[name](input), [name, { service: stack.url, ...input }])

async function agentWith(options) {
  const { did, key } = await createKey()
  const delegation = await publisher.delegations.create({ to: did, ...options })
  return { key, proof: await formatDelegation(delegation), delegation }
}

test("the bundle needs nothing of Node's, and carries the proving keys", async () => {
  expect(warnings.filter((text) => /externalized|resolve|doesn't exist/i.test(text))).toEqual([])
  expect(await page.evaluate(() => [typeof Buffer, typeof process, typeof window.buy])).toEqual([
    'undefined',
    'undefined',
    'function',
  ])
  const keys = (await readdir(join(dir, 'dist/assets'))).filter((name) => name.startsWith('semaphore-20'))
  expect(keys.map((name) => name.split('.').at(-1)).sort()).toEqual(['wasm', 'zkey'])
})

test('an agent publishes under a delegation, and a buyer pays, proves and fetches', async () => {
  const { delegation, ...agent } = await agentWith({
    can: ['publish/upload'],
    limits: { schema, prefix: '2027/' },
  })
  const publish = (name, size = 1) => inPage('publish', { ...agent, schema, name, size })
  const published = await publish('2027/first', 20 << 20)
  expect(published).toMatchObject({ added: 1 })
  expect(requested.filter((url) => url.includes('partNumber=2'))).not.toEqual([])
  expect(await publish('2026/outside')).toMatchObject({ refused: 'Unauthorized' })
  await publisher.delegations.revoke(delegation)
  expect(await publish('2027/second')).toMatchObject({ refused: 'Unauthorized' })
  expect(requested.filter((url) => url.endsWith('.zkey'))).toEqual([])

  await stack.fund((await walletOf(buyerSeed)).address, 250_000n)
  const record = { owner: publisher.did, schema, name: '2027/first' }
  expect(await inPage('buy', { seed: buyerSeed, record })).toEqual({
    outcome: 'paid',
    claimed: true,
    sha256: published.sha256,
    notes: 'sealed in a browser',
  })
  expect(await stack.balanceOf((await walletOf(publisherSeed)).address)).toBe(250_000n)
  expect(requested.filter((url) => url.endsWith('.zkey'))).toHaveLength(1)
  expect(requested.filter((url) => !/^(?:blob:|data:|http:\/\/127\.0\.0\.1:)/.test(url))).toEqual([])
  expect(faults).toEqual([])
})

test("an agent reads a publisher's own store through the content function", async () => {
  await stack.s3.send(
    new PutObjectCommand({ Bucket: stack.buckets.store, Key: 'take.txt', Body: 'a first take' }),
  )
  const fields = { audio: { uri: `s3://${stack.buckets.store}/take.txt` }, notes: new Blob(['none']) }
  await publisher.publish.upload({ schema, records: [{ name: 'stored', fields }], price: 1n })
  const { key, proof } = await agentWith({ can: ['content/fetch'] })
  const record = { owner: publisher.did, schema, name: 'stored' }
  expect(await inPage('read', { key, proof, record, field: 'audio' })).toBe('a first take')
  expect(requested.at(-1)).toContain(`${stack.url}/content/`)
})

test('the stock x402 client buys from another origin, and follows the way to large content', async () => {
  const audio = randomBytes(5 << 20)
  const fields = { audio: new Blob([audio]), notes: new Blob(['liner notes']) }
  await publisher.publish.upload({ schema, records: [{ name: 'x402', fields }], price: 5n })
  const { x402 } = await publisher.publish.entry({ schema, name: 'x402' })
  const seed = createSeed()
  await stack.fund((await walletOf(seed)).address, 5n)
  const buy = (field) => inPage('buyByX402', { seed, url: `${x402}/${field}` })
  expect(await buy('audio')).toEqual({ amount: '5', sha256: hash('sha256', audio) })
  expect(await buy('notes')).toEqual({ amount: '0', sha256: hash('sha256', 'liner notes') })
})
