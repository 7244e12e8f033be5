// One story in one browser, on one stack. With SCREENSHOTS=<folder> it also keeps a picture of each page.
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { connect, createSeed, walletOf } from '@postern/client'
import { stockSample } from '@postern/local/sample/stock'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { launchChromium } from '../support/chromium.js'
import { MARKUP, publishHostile } from '../support/hostile.js'
import { startStack } from '../support/stack.js'
import { newTab, newVisitor } from './visitor.js'

const TEST_MONEY = 10_000_000n
const visitors = []
const ids = {}
let stack, browser, reader, dir, wallet, buyer, phrase, address, seller, sellerPhrase

async function arrive(options) {
  visitors.push(await newVisitor(browser, stack, options))
  return visitors.at(-1)
}
const pageOf = (title) => `/r/${ids[title]}`
const spent = async () => TEST_MONEY - (await stack.balanceOf(address))
const titlesOn = (page) => page.locator('.card strong').allTextContents()
const showsTitles = (page) => expect.poll(() => titlesOn(page), { timeout: 30_000 })
const showsWidth = (picture) =>
  expect.poll(() => picture.evaluate((image) => image.naturalWidth), { timeout: 30_000 })

/** Gives the requests that `work` makes. */
async function requestsOf({ requests }, work) {
  const before = requests.length
  await work()
  return requests.slice(before).filter((url) => !url.includes('/assets/'))
}

beforeAll(async () => {
  ;[stack, browser, dir, wallet] = await Promise.all([
    startStack(),
    launchChromium(),
    mkdtemp(join(tmpdir(), 'postern-shop-')),
    walletOf(createSeed()),
  ])
  await stockSample(stack)
  await stack.fund(wallet.address, TEST_MONEY)
  reader = await connect({ service: stack.url })
  for await (const { resource, fields } of reader.consume.search()) ids[fields.title] = resource
  buyer = await arrive()
})

afterEach(async () => {
  const origins = [stack.url, stack.settings.POSTERN_S3_ENDPOINT]
  for (const { faults, requests, context } of visitors) {
    expect(faults.splice(0)).toEqual([])
    expect(
      requests.filter((url) => !url.startsWith('data:') && !origins.includes(new URL(url).origin)),
    ).toEqual([])
    expect(await context.cookies()).toEqual([])
  }
})

afterAll(async () => {
  await Promise.all([browser?.close(), stack?.stop(), rm(dir, { recursive: true, force: true })])
})

test('a visitor finds a record by typing, filters and order, and the URL holds it all', async () => {
  const { page, visit, inspect, fill, sees, requests } = buyer
  await visit('/')
  await inspect('home')
  await page.getByRole('link', { name: 'Browse', exact: true }).press('Enter')
  await showsTitles(page).toHaveLength(19)
  await page.getByRole('searchbox').pressSequentially('moo')
  await showsTitles(page).toEqual(expect.toSatisfy((titles) => titles.length === 2))
  await page.getByRole('searchbox').fill('')
  await showsTitles(page).toHaveLength(19)
  await page.getByRole('link', { name: /^Landscape prints/ }).click()
  await showsTitles(page).toHaveLength(8)
  await inspect('browse')
  await fill('Year, from', '2025')
  await fill('Price in USDC, to', '0.7')
  await page.getByLabel('Order').selectOption('price')
  await showsTitles(page).toEqual(['Thaw', 'The Apricot Dunes', 'Moon over Slate Fell'])
  await page.getByLabel('Light').selectOption('dawn')
  await showsTitles(page).toEqual(['Thaw'])
  await visit(page.url())
  expect([await titlesOn(page), await page.getByLabel('Year, from').inputValue()]).toEqual([['Thaw'], '2025'])

  await page.getByRole('link', { name: /^Thaw/ }).click()
  await sees('no other buyer would hide you')
  await sees(`${stack.url}/x402/${ids.Thaw}`)
  await showsWidth(page.locator('.art img')).toBe(640)
  expect(await page.title()).toBe('Thaw · Postern')
  await page.goBack()
  await showsTitles(page).toEqual(['Thaw'])
  await fill('Year, from', 'soon')
  await page.getByRole('alert').waitFor()

  await visit(pageOf('Slow Tide'))
  await page.locator('audio').evaluate((audio) => {
    audio.muted = true
    return audio.play()
  })
  await inspect('record-audio')
  await page.locator('.byline').click()
  await sees('Anyone can take a name')
  await inspect('publisher')
  const others = { 'record-table': pageOf('Tides at Nowhere Bay'), about: '/about', missing: '/r/0x00' }
  for (const [name, path] of Object.entries(others)) await visit(path).then(() => inspect(name))

  const first = await page
    .locator('script[src], link[rel=modulepreload]')
    .evaluateAll((all) => all.map((one) => one.src || one.href))
  expect(requests.filter((url) => /\.(?:js|wasm|zkey)$/.test(url) && !first.includes(url))).toEqual([])
})

test('a shared link reads without JavaScript, and its search works', async () => {
  const { page, sees } = await arrive({ javaScriptEnabled: false })
  await page.goto(pageOf('Ember Ridge'))
  await sees('0.80 USDC')
  await page.goto('/browse')
  await page.getByRole('searchbox').fill('puffin')
  await page.getByRole('searchbox').press('Enter')
  await showsTitles(page).toEqual(['Puffins Counted'])
})

test("a buyer writes a phrase down, and pays from the page's wallet", async () => {
  const { page, visit, press, sees, inspect, saved, requests } = buyer
  await visit(pageOf('Ember Ridge'))
  await press('Buy')
  await press('Make my phrase')
  await press('I have written them down')
  await sees('Check your copy')
  for (const input of await page.locator('input[name^=word]').all()) await input.fill('wrong')
  await press('Confirm')
  await sees('is not right')
  // Neither a wrong copy nor a reload leads past it.
  await visit(pageOf('Ember Ridge'))
  await press('Buy')
  phrase = await buyer.makePhrase(() => inspect('phrase'))
  address = (await walletOf(phrase)).address
  await sees(address)
  await sees('Add 0.80 USDC to pay')
  await press('Get test money')
  await sees('10.00 USDC')
  await inspect('pay')
  expect(requests.filter((url) => url.endsWith('.zkey'))).toEqual([])

  const made = await requestsOf(buyer, async () => {
    await press('Pay 0.80 USDC')
    await sees('Proving that you are a buyer')
    await sees('It is yours for good')
  })
  expect(made.filter((url) => url.includes('/balances/'))).toEqual([])
  expect(page.workers().map((worker) => worker.url())).toContainEqual(
    expect.stringContaining('prover-worker'),
  )
  await showsWidth(page.locator('dialog img')).toBe(1000)
  await inspect('opened')
  const file = await saved('Save')
  expect(await spent()).toBe(800_000n)

  const elsewhere = await connect({ service: stack.url, seed: phrase })
  const bytes = await (await elsewhere.consume.fetch(ids['Ember Ridge'])).bytes()
  expect([file.name, file.bytes.equals(bytes)]).toEqual(['ember-ridge.png', true])
})

test('a reload while the payment is pending charges once, and so do two tabs', async () => {
  const { page, visit, press, sees } = buyer
  const [before, asked] = [await spent(), buyer.requests.length]
  const tab = await newTab(buyer.context)
  await Promise.all([visit(pageOf('Tides at Nowhere Bay')), tab.visit(pageOf('Tides at Nowhere Bay'))])
  await Promise.all([press('Buy'), tab.press('Buy')])
  // A record was opened a moment ago, so the balance waits to be asked for.
  await Promise.all([buyer, tab].map(({ button }) => button('Show the balance').waitFor()))
  await stack.chain.setAutomine(false)
  try {
    await press('Pay 0.50 USDC')
    await expect.poll(async () => (await stack.chain.getTxpoolStatus()).pending, { timeout: 60_000 }).toBe(1)
    await page.reload()
    await sees('You will not be charged twice')
    // Only now does this tab have the lock, for which the other then waits.
    await sees('Waiting for the chain')
    await tab.press('Pay 0.50 USDC')
    await buyer.inspect('pending')
  } finally {
    await stack.chain.setAutomine(true)
    await stack.chain.mine({ blocks: 1 })
  }
  await sees('Open it whenever you like')
  await tab.sees('Nothing was charged')
  await tab.page.getByRole('dialog').getByRole('columnheader', { name: 'north_cm' }).waitFor()
  await tab.page.close()
  expect(buyer.requests.slice(asked).filter((url) => url.includes('/balances/'))).toEqual([])
  expect((await spent()) - before).toBe(500_000n)
})

test('a pass is bought once, and its ticket is used before money', async () => {
  const { page, visit, press, sees, inspect } = buyer
  await visit(pageOf('Slow Tide'))
  await page.getByRole('link', { name: /Any four loops/ }).click()
  await sees('Some of what it opens')
  await inspect('pass')
  await press('Buy the pass')
  await press('Pay 0.80 USDC')
  await sees('The pass is yours, with 4 tickets')
  const before = await spent()
  const made = await requestsOf(buyer, async () => {
    await visit(pageOf('Marmalade'))
    await press('Open with a ticket')
    await sees('Opened with a ticket; 3 left')
    await page.locator('dialog audio').waitFor()
  })
  expect([await spent(), made.filter((url) => url.includes(address))]).toEqual([before, []])
})

test('the library and the wallet tell the service nothing by being looked at', async () => {
  const { page, visit, sees, inspect, press } = buyer
  // The page before may still be loading its audio, which is none of these pages' requests.
  await page.goto('about:blank')
  const made = await requestsOf(buyer, async () => {
    await visit('/library')
    await showsTitles(page).toEqual(['Marmalade', 'Tides at Nowhere Bay', 'Ember Ridge'])
    await sees('3 tickets left')
    await inspect('library')
    await visit('/wallet')
    await sees(address)
    await inspect('wallet')
  })
  expect(new Set(made.map((url) => new URL(url).pathname))).toEqual(
    new Set(['/library', '/wallet', '/.well-known/postern.json']),
  )
  await press('Show the balance')
  await sees('7.90 USDC')
})

test('the phrase restores purchases and passes in another browser, which pays with its own wallet', async () => {
  const visitor = await arrive({ wallet })
  const { page, visit, press, sees } = visitor
  await visit('/library')
  await visitor.restore(phrase.replace(/\w+$/, 'nonsense'))
  await sees('word 24')
  await visitor.fill('The words, in order', phrase.toUpperCase())
  await press('Restore')
  await sees('Nothing here yet')
  await press('Find my purchases')
  await sees('Found 2 purchases')
  await press('Find my passes')
  await sees('3 tickets left')
  await showsTitles(page).toHaveLength(3)

  const before = await spent()
  const made = await requestsOf(visitor, async () => {
    await page.getByRole('link', { name: /ember-ridge/ }).click()
    await press('Open')
    await sees('This is yours. Nothing was charged')
    await visit(pageOf('Thaw'))
    await press('Buy')
    await page.getByLabel('Test Wallet').check()
    await page.getByLabel('Open it later').check()
    await visitor.inspect('pay-wallet')
    await press('Pay 0.45 USDC')
    await sees('Open it whenever you like')
  })
  expect(made.filter((url) => url.includes('/balances/'))).toEqual([])
  expect([await spent(), await stack.balanceOf(wallet.address)]).toEqual([before, TEST_MONEY - 450_000n])
  expect((await (await connect({ service: stack.url, seed: phrase })).consume.status(ids.Thaw)).state).toBe(
    'paid',
  )
})

test('two tabs make one phrase, and neither puts another in its place', async () => {
  seller = await arrive()
  const [second, third] = [await newTab(seller.context), await newTab(seller.context)]
  await Promise.all([seller, second, third].map((tab) => tab.visit('/sell')))
  await Promise.all([seller, second, third].map((tab) => tab.button('Make my phrase').waitFor()))
  await seller.inspect('setup')
  sellerPhrase = await seller.makePhrase()
  expect(await second.makePhrase()).toBe(sellerPhrase)
  await third.restore(createSeed())
  await third.sees('holds another phrase')
  await Promise.all([second.page.close(), third.page.close()])
})

test('a publisher sells a table by rows and a folder, having seen what will be public', async () => {
  const { page, press, fill, sees, inspect } = seller
  await sees('Drop files, a folder or a table')
  await inspect('sell')
  const csv = 'place,depth,secret\n=SUM(A1),4,under the pier\nestuary,9,by the buoy\n'
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer()
    transfer.items.add(new File([text], 'soundings.csv'))
    return transfer
  }, csv)
  await page.locator('.drop').dispatchEvent('drop', { dataTransfer })
  await page.getByLabel('Sell it row by row').check()
  await fill('Price of each record', '0.20')
  await press('See what will be public')
  await sees('Choose at least one column')
  await page.getByRole('checkbox', { name: 'secret' }).check()
  await page.getByLabel('Name each record by').selectOption('place')
  await press('See what will be public')
  await sees('Only buyers get the columns secret')
  expect(await page.getByRole('table').textContent()).toSatisfy(
    (text) => text.includes('estuary') && !text.includes('buoy'),
  )
  await inspect('plan')
  await press('Publish 2 records')
  await sees('2 records added')

  await mkdir(join(dir, 'notes/deep'), { recursive: true })
  await Promise.all(
    ['a.txt', 'deep/b.txt'].map((name) => writeFile(join(dir, 'notes', name), `Note ${name}`)),
  )
  await press('Sell something else')
  await page.getByLabel('Choose a folder').setInputFiles(join(dir, 'notes'))
  await fill('Price of each record', '1')
  await press('See what will be public')
  await press('Publish 2 records')
  await page.getByRole('link', { name: 'deep/b.txt' }).waitFor()
  await inspect('published')
})

test('a publisher changes a price, removes a record, offers a pass and exports sales', async () => {
  const { page, visit, press, fill, sees, inspect, saved } = seller
  const client = await connect({ service: stack.url, seed: sellerPhrase })
  const listed = async () => (await client.publish.list().page()).items
  await visit('/sell/records')
  await page.getByLabel('Select =SUM(A1)').check()
  await inspect('records')
  await press('Change price')
  await fill('New price, in USDC', '0.35')
  await press('Set the price')
  await sees('0.35 USDC')
  await press('Select none')
  await page.getByLabel('Select a.txt').check()
  await press('Remove')
  await press('Remove 1 record')
  await page.getByLabel('Select a.txt').waitFor({ state: 'detached' })
  const records = await listed()
  expect(records.map(({ name, price }) => `${name} ${price}`).sort()).toEqual([
    '=SUM(A1) 350000',
    'deep/b.txt 1000000',
    'estuary 200000',
  ])

  const row = records.find(({ name }) => name === '=SUM(A1)')
  await visit('/sell/passes')
  await page.locator('[name=name]').fill('Season')
  await fill('For your records in the schema', row.schema)
  await fill('Price, in USDC', '3')
  await page.locator('[name=tickets]').fill('10')
  await press('Offer the pass')
  await page.getByRole('link', { name: 'Season' }).waitFor()
  await inspect('passes')
  expect(await client.passes.get({ owner: client.did, name: 'Season' })).toMatchObject({
    price: '3000000',
    tickets: 10,
  })

  await (await connect({ service: stack.url, seed: phrase })).consume.purchase(row.resource, {
    maxPrice: '1usdc',
  })
  await visit('/sell/sales')
  await sees('Best day: 0.35 USDC')
  await inspect('sales')
  expect(String((await saved('Export CSV')).bytes)).toContain(",'=SUM(A1),0.35,")
})

test('a publisher gives an agent narrow rights, and revokes them', async () => {
  const { page, visit, press, fill, sees, inspect } = seller
  const { items } = await (await connect({ service: stack.url, seed: sellerPhrase })).publish.list().page()
  const { schema } = items.find(({ name }) => name === 'deep/b.txt')
  await visit('/sell/agents')
  await fill('What you call it', 'Nightly uploader')
  await fill('Only names that start with', 'agent-')
  await press('Make the delegation')
  await sees('shown only once')
  const [key, proof] = await page.locator('dialog code').allTextContents()
  await inspect('handover')
  await page.keyboard.press('Escape')
  const agent = await connect({ service: stack.url, key, proofs: [proof] })
  const sell = (name) => agent.publish.sell({ source: new File(['text'], name), schema, price: '1usdc' })
  expect(await sell('agent-1.txt')).toMatchObject({ added: 1 })
  await expect(sell('other.txt')).rejects.toMatchObject({ name: 'Unauthorized' })
  await inspect('agents')
  await press('Revoke')
  await page.getByText('Revoked', { exact: true }).waitFor()
  await expect(sell('agent-2.txt')).rejects.toMatchObject({ name: 'Unauthorized' })
})

test("hostile names and files stay text, and nothing of a publisher's runs on the origin", async () => {
  const hostile = await publishHostile(stack.url)
  const { page, visit, press, sees, inspect, saved, context } = buyer
  await context.addInitScript(() => {
    const create = URL.createObjectURL
    window.blobTypes = []
    URL.createObjectURL = (blob) => window.blobTypes.push(blob.type) && create(blob)
  })
  for (const path of [
    '/',
    `/by/${hostile.did}`,
    `/browse?${new URLSearchParams({ schema: hostile.schema, q: MARKUP })}`,
  ]) {
    await visit(path)
    expect(await page.locator('[onerror], [onload], main script').count()).toBe(0)
  }
  for (const [kind, source] of Object.entries({ html: '<!doctype html>', svg: '<svg xmlns' })) {
    await visit(`/r/${hostile[kind]}`)
    await sees(MARKUP)
    expect(await page.locator('[onerror], [onload], main script, a[href^=javascript]').count()).toBe(0)
    await inspect(`hostile-${kind}`)
    await press('Open')
    await sees(source)
    expect((await saved('Save')).name).toMatch(new RegExp(`^[^/<>|]+\\.${kind}$`))
    expect(await page.evaluate(() => window.blobTypes)).toEqual(['application/octet-stream'])
  }
  await page.keyboard.press('Escape')
  await Promise.all([page.waitForEvent('download'), page.getByRole('link', { name: /Leaflet/ }).click()])
  expect(await page.evaluate(() => [localStorage.hacked, location.pathname])).toEqual([
    undefined,
    `/r/${hostile.svg}`,
  ])
})

test('what a newer page has stored is refused, and left as it is', async () => {
  const { page, visit, sees } = buyer
  const identity = (value) =>
    page.evaluate(async (value) => {
      const done = (request) =>
        new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)))
      const values = (await done(indexedDB.open('postern')))
        .transaction('values', 'readwrite')
        .objectStore('values')
      return done(value ? values.put(value, 'identity') : values.get('identity'))
    }, value)
  expect(await identity()).toMatchObject({ format: 1, value: { seed: phrase, isWrittenDown: true } })
  await identity({ format: 2, value: 'unknown' })
  await visit('/wallet')
  await sees('written by a newer version')
  expect(await identity()).toEqual({ format: 2, value: 'unknown' })
})
