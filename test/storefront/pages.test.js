// What the service answers for the storefront. test/browser has what a browser makes of it.
import { request } from 'node:http'
import { gzipSync } from 'node:zlib'
import { UpdateItemCommand } from '@aws-sdk/client-dynamodb'
import { connect, createSeed, walletOf } from '@postern/client'
import { apiFunction } from '@postern/functions/api'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { contentOf } from '../../scripts/files.js'
import { MARKUP, publishHostile } from '../support/hostile.js'
import { ownStore, startStack } from '../support/stack.js'

const HTML = { accept: 'text/html,*/*;q=0.8' }
let stack, hostile, publisher, records

const get = (path, headers) => fetch(stack.url + path, { headers })
const html = async (path) => (await get(path, HTML)).text()

/** Asks the deployed function's handler, with other settings, and without the local stack's front. */
const askDeployed = (settings, rawPath, method = 'GET') =>
  apiFunction(
    { ...stack.settings, ...settings },
    { log() {} },
  )({
    rawPath,
    rawQueryString: '',
    headers: { ...HTML, host: '127.0.0.1:1', origin: 'http://127.0.0.1:1' },
    requestContext: { http: { method } },
    isBase64Encoded: false,
  })

beforeAll(async () => {
  stack = await startStack()
  hostile = await publishHostile(stack.url)
  publisher = await connect({ service: stack.url, seed: createSeed() })
  const rows = Array.from({ length: 30 }, (_, at) => `Pier ${at},${1990 + at},a secret`)
  const source = new File([['title,year,depth', ...rows].join('\n')], 'piers.csv')
  const options = { source, price: '0.25usdc', private: ['depth'], nameColumn: 'title', schema: 'piers.v1' }
  records = (await publisher.publish.sell(options)).records
})

afterAll(() => stack?.stop())

test('/ is a page only for those who ask for HTML', async () => {
  for (const accept of ['*/*', 'application/json', 'text/html;q=0, */*'])
    expect(await (await get('/', { accept })).json()).toMatchObject({ error: { name: 'NotFound' } })
  expect(await html('/')).toContain('Piers')
  expect(await (await get('/records?limit=1', HTML)).json()).toHaveProperty('records')
})

test("the link that a sale gives has a title, a preview and the record's public side", async () => {
  const page = await (await fetch(records.find(({ name }) => name === 'Pier 7').url)).text()
  expect(page).toContain('<title>Pier 7 · Postern</title>')
  expect(page).toContain('<meta property="og:description" content="0.25 USDC · Piers"')
  expect(page).toContain('<dd>1997</dd>')
  expect(page).not.toContain('a secret')
  expect(await html(`/r/${hostile.html}`)).toContain(
    `"og:image" content="${stack.url}/resources/${hostile.html}/files/cover"`,
  )
})

test('a buyer is told of an unsigned payout address before they pay', async () => {
  const { pass } = await publisher.passes.offer({ name: 'all', schema: 'piers.v1', price: '1usdc' })
  const warnings = () =>
    Promise.all(
      [`/r/${records[0].resource}`, `/p/${pass}`].map(async (path) =>
        (await html(path)).includes('has not signed'),
      ),
    )
  expect(await warnings()).toEqual([false, false])
  await stack.dynamodb.send(
    new UpdateItemCommand({
      TableName: stack.table,
      Key: { pk: { S: `account#${publisher.did}` }, sk: { S: 'account' } },
      UpdateExpression: 'REMOVE signedPayout',
    }),
  )
  expect(await warnings()).toEqual([true, true])
})

test('a search is filtered and paged by its URL', async () => {
  const titles = (page) => [...page.matchAll(/<strong dir="auto">(Pier \d+)/g)].map(([, title]) => title)
  expect(
    titles(await html('/browse?schema=piers.v1&min.year=2018&q=pie&to=0.25&field.year=')).sort(),
  ).toEqual(['Pier 28', 'Pier 29'])
  const first = await html('/browse?schema=piers.v1')
  const next = /rel="next" href="([^"]+)"/.exec(first)[1].replaceAll('&amp;', '&')
  expect(new Set([...titles(first), ...titles(await html(next))]).size).toBe(30)
  expect(await html('/browse?from=cheap')).toContain('Write a price in USDC')
})

test("a publisher's text never becomes markup, or a command", async () => {
  for (const path of [
    '/',
    '/by',
    `/by/${hostile.did}`,
    `/browse?schema=${encodeURIComponent(hostile.schema)}`,
    `/r/${hostile.html}`,
    `/browse?q=${encodeURIComponent(MARKUP)}`,
  ]) {
    const page = await html(path)
    expect(page, path).not.toMatch(/<img src=x|<script>|<svg onload|<b>hostile|<i>|href="javascript/)
    expect(page.match(/<\/script>/g), path).toHaveLength(2)
    expect(page.split('<script type="application/json"')[0], path).not.toContain('\u202e')
  }
  const { shellWord } = await import('../../packages/web/src/pages/elsewhere.tsx')
  expect(shellWord("a'; $(b)\n")).toBe(`'a'\\''; $(b)'`)
})

test('what is missing is 404, and an outage is not', async () => {
  for (const path of [
    '/r/0x00',
    `/r/0x${'0'.repeat(64)}`,
    '/p/x',
    '/by/x',
    '/sell/x',
    '/assets/x.js',
    '/assets/..%2Fsite.json',
  ])
    expect((await get(path, HTML)).status, path).toBe(404)
  expect((await askDeployed({}, '/assets/../assets/NOTICE.txt')).statusCode).toBe(404)
  const down = await askDeployed({ POSTERN_TABLE: 'missing' }, `/r/${hostile.html}`)
  expect([down.statusCode, down.body]).toEqual([503, expect.stringContaining('The shop did not answer')])
})

test('a page may run only its own scripts, and reach only content', async () => {
  const { headers } = await get('/wallet')
  const content = `${stack.url} ${stack.settings.POSTERN_S3_ENDPOINT}`
  expect(headers.get('content-security-policy').split('; ')).toEqual([
    "default-src 'none'",
    "script-src 'self'",
    "worker-src 'self'",
    "style-src 'self'",
    `connect-src 'self' ${content}`,
    `img-src 'self' blob: ${content}`,
    `media-src 'self' blob: ${content}`,
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ])
  expect([headers.get('referrer-policy'), headers.get('set-cookie')]).toEqual(['no-referrer', null])

  for (const presign of [true, false]) {
    const store = ownStore({ POSTERN_S3_ENDPOINT: 'https://store.invalid' }, [hostile.did], { presign })
    const policy = (await askDeployed(store, '/about')).headers['content-security-policy']
    expect(policy.includes('https://store.invalid')).toBe(presign)
  }
})

test('browsing takes under 100 KB of compressed script', async () => {
  const urls = [...(await html('/')).matchAll(/"(\/assets\/[^"]+\.js)"/g)].map(([, url]) => url)
  const scripts = await Promise.all(urls.map(async (url) => (await get(url)).text()))
  const imported = scripts.flatMap((text) => [...text.matchAll(/(?:from|import) ?"\.(\/[^"]+)"/g)])
  expect(urls).toEqual(expect.arrayContaining(imported.map(([, name]) => `/assets${name}`)))
  expect(scripts.reduce((sum, text) => sum + gzipSync(text).length, 0)).toSatisfy(
    (bytes) => bytes > 10_000 && bytes < 100_000,
  )
})

test("every asset fits into a Lambda's answer, compressed or not, and the notice names the prover", async () => {
  const { assets } = JSON.parse(contentOf('dist/web/site.json'))
  const largest = assets.filter((name) => /\.(?:wasm|zkey)$|^prover/.test(name))
  expect(largest).toHaveLength(3)
  for (const name of largest) {
    const [zipped, plain] = await Promise.all(
      ['gzip', 'identity'].map((coding) => get(`/assets/${name}`, { 'accept-encoding': coding })),
    )
    expect([zipped, plain].map(({ status, headers }) => [status, headers.get('content-encoding')])).toEqual([
      [200, 'gzip'],
      [200, null],
    ])
    expect(zipped.headers.get('cache-control')).toContain('immutable')
    expect(Buffer.from(await zipped.arrayBuffer()).equals(Buffer.from(await plain.arrayBuffer()))).toBe(true)
  }
  expect(await (await get('/assets/NOTICE.txt')).text()).toMatch(
    /^This storefront.*snarkjs {2}\S+ {2}GPL-3\.0 {2}\S*github/s,
  )
})

test("test money goes only to the local stack's own page, and a deployed function has none", async () => {
  const { address } = await walletOf(createSeed())
  const { host, port } = new URL(stack.url)
  const ask = (headers, body = JSON.stringify({ address })) =>
    new Promise((resolve, reject) =>
      request(`${stack.url}/dev/faucet`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
      })
        .on('response', (response) => resolve(response.resume().statusCode))
        .on('error', reject)
        .end(body),
    )
  const rebound = `shop.invalid:${port}`
  const strangers = [
    {},
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { host: rebound, origin: `http://${rebound}` },
  ]
  expect(await Promise.all(strangers.map((headers) => ask(headers)))).toEqual([403, 403, 403, 403])
  expect([await ask({ origin: stack.url }, '{'), await stack.balanceOf(address)]).toEqual([400, 0n])
  expect([await ask({ host, origin: stack.url }), await stack.balanceOf(address)]).toEqual([200, 10_000_000n])

  expect(await html('/wallet')).toContain('postern-faucet')
  expect((await askDeployed({}, '/wallet')).body).not.toContain('faucet')
  expect((await askDeployed({}, '/dev/faucet', 'POST')).statusCode).toBe(404)
})
