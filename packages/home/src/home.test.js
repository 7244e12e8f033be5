import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { serviceUrl } from '@postern/client/transport/http'
import { afterAll, expect, test } from 'vitest'
import { Home } from './home.ts'
import { keepRevocation } from './revocations.ts'

const root = mkdtempSync(join(tmpdir(), 'postern-home-'))
afterAll(() => rmSync(root, { recursive: true }))
const newHome = () => new Home({ POSTERN_HOME: join(root, crypto.randomUUID()) })

const token = { address: `0x${'1'.repeat(40)}`, name: 'USD Coin', version: '2' }
const pin = { did: 'did:web:a.example', key: 'did:key:z6Mk', chainId: 1, token }
const purchase = {
  resource: `0x${'2'.repeat(64)}`,
  owner: 'did:key:z6Mk',
  schema: 's',
  name: 'n',
  state: 'pending',
  time: 1,
  attempt: 2,
}

test('every file has a version, and only its owner can read it', async () => {
  const home = newHome()
  await home.plantSeed('words')
  await home.setService('https://a.example')
  await home.setPin('https://a.example', pin)
  await home.journal(() => pin).set(purchase)
  await home.keepDelegation('given', { cid: '../../x', delegation: 'm' })
  const paths = ['', ...readdirSync(home.folder, { recursive: true })].map((path) => join(home.folder, path))
  const files = paths.filter((path) => statSync(path).isFile())
  expect(files.map((path) => JSON.parse(readFileSync(path, 'utf8')).version)).toEqual([1, 1, 1, 1, 1])
  expect(paths.filter((path) => statSync(path).mode & 0o077)).toEqual([])
})

test('of seeds that are planted at once, one stays', async () => {
  const home = newHome()
  const seeds = ['a', 'b', 'c', 'd', 'e', 'f']
  const planted = await Promise.all(seeds.map((seed) => home.plantSeed(seed)))
  expect(seeds.filter((_, index) => planted[index])).toEqual([await home.seed()])
  expect(readdirSync(home.folder)).toEqual(['seed.json'])
})

test.each([
  ['{"version": 1, "seed": secret words', /damaged: it is not JSON/],
  ['{"seed": "secret words"}', /damaged: it has no version/],
  ['{"version": 1, "seed": ["secret words"]}', /damaged: "seed"/],
  ['{"version": 2, "seed": "secret words"}', /newer postern/],
])('the seed file %s is refused, not quoted and not replaced', async (content, cause) => {
  const home = newHome()
  await home.plantSeed('')
  writeFileSync(home.seedFile, content)
  const { message } = await home.seed().catch((error) => error)
  expect(message).toMatch(cause)
  expect(message).not.toContain('secret')
  expect(await home.plantSeed('other')).toBe(false)
  expect(readFileSync(home.seedFile, 'utf8')).toBe(content)
})

test.each([
  ['configuration', (home) => home.setService('https://a.example')],
  ['pin', (home) => home.setPin('https://a.example', pin, { renew: true })],
  ['purchase', (home) => home.journal(() => pin).set(purchase)],
  ['revocation', (home) => keepRevocation(home, 'https://a.example', pin, { cid: 'bafy' })],
])('a %s that a newer release wrote is not replaced', async (_, write) => {
  const home = newHome()
  await write(home)
  await write(home)
  const name = readdirSync(home.folder, { recursive: true }).find((path) => path.endsWith('.json'))
  writeFileSync(join(home.folder, name), '{"version": 2}')
  await expect(write(home)).rejects.toThrow(/newer postern/)
  expect(readFileSync(join(home.folder, name), 'utf8')).toBe('{"version": 2}')
})

test('purchases are kept whole, and apart for each service and chain', async () => {
  const home = newHome()
  await home.journal(() => pin).set(purchase)
  expect(await home.purchases({ ...pin, key: 'did:key:rotated' })).toEqual([purchase])
  expect(await home.purchases({ ...pin, chainId: 2 })).toEqual([])
  expect(await home.purchases({ ...pin, did: 'did:web:b.example' })).toEqual([])
})

test('a service has one spelling, so that none escapes its pin', () => {
  for (const url of ['https://a.example', 'HTTPS://A.example:443/', 'https://a.example/x/..#y']) {
    expect(serviceUrl(url)).toBe('https://a.example')
  }
  for (const url of ['a.example', 'ftp://a.example', 'https://me:pw@a.example']) {
    expect(() => serviceUrl(url)).toThrow(/must be an http/)
  }
})
