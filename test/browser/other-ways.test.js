// The storefront's less usual ways to buy and sell, each by a visitor of its own.
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { connect, createKey, createSeed, walletOf } from '@postern/client'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchChromium } from '../support/chromium.js'
import { startStack } from '../support/stack.js'
import { workbook } from '../support/workbook.js'
import { newVisitor } from './visitor.js'

const MONEY = 10_000_000n
const schema = 'notes'
let stack, browser, dir, publisher, pass

async function fundedWallet(seed = createSeed()) {
  const wallet = await walletOf(seed)
  await stack.fund(wallet.address, MONEY)
  return wallet
}

/** A visitor whose phrase is in the browser, with a client of the same phrase. */
async function arrive(options) {
  const visitor = await newVisitor(browser, stack, options)
  onTestFinished(async () => {
    await visitor.context.close()
    expect(visitor.faults).toEqual([])
  })
  const seed = createSeed()
  await visitor.visit('/library')
  await visitor.restore(seed)
  await visitor.sees('Nothing here yet')
  return { ...visitor, seed, client: await connect({ service: stack.url, seed }) }
}

/** Publishes a note, and gives its page. */
async function note(name, terms) {
  const records = [{ name, fields: { body: new File([`All about ${name}`], 'note.txt') } }]
  await publisher.publish.upload({ schema, price: '0.25usdc', records, ...terms })
  return `/r/${(await publisher.publish.entry({ schema, name })).resource}`
}

beforeAll(async () => {
  ;[stack, browser, dir] = await Promise.all([
    startStack({ settings: { POSTERN_MIN_SPONSORED_PRICE: '1000' } }),
    launchChromium(),
    mkdtemp(join(tmpdir(), 'postern-shop-')),
  ])
  publisher = await connect({ service: stack.url, seed: createSeed() })
  await publisher.schemas.register(schema, { body: { '@type': 'handle' } })
  ;({ pass } = await publisher.passes.offer({
    name: 'few',
    schema,
    prefix: 't-',
    price: '1usdc',
    tickets: 3,
  }))
})

afterAll(async () => {
  await Promise.all([browser?.close(), stack?.stop(), rm(dir, { recursive: true, force: true })])
})

test('the next ticket is proved before it is asked for', async () => {
  for (const name of ['t-first', 't-second']) await note(name)
  const { page, visit, press, sees, seed } = await arrive()
  await fundedWallet(seed)
  await page.addInitScript(() => {
    window.proofs = 0
    window.Worker = class extends Worker {
      constructor(...given) {
        super(...given)
        this.addEventListener('message', () => window.proofs++)
      }
    }
  })
  const hasProved = (count) =>
    expect.poll(() => page.evaluate(() => window.proofs), { timeout: 60_000 }).toBe(count)
  await visit(`/p/${pass}`)
  await press('Buy the pass')
  await press('Pay 1.00 USDC')
  await page.getByRole('link', { name: 'Choose a record' }).click()
  for (const [spent, name] of ['t-first', 't-second'].entries()) {
    await hasProved(spent + 1)
    await page.getByRole('link', { name: new RegExp(name) }).click()
    const redeemed = page.waitForRequest((request) => request.postDataBuffer()?.includes('pass/redeem'))
    await press('Open with a ticket')
    await redeemed
    expect(await page.evaluate(() => window.proofs)).toBe(spent + 1)
    await sees(`All about ${name}`)
    await page.goBack()
  }
})

test('a given ticket opens one record, and no second', async () => {
  const pages = [await note('t-given'), await note('t-other')]
  const seed = createSeed()
  await fundedWallet(seed)
  const giver = await connect({ service: stack.url, seed, proveAhead: false })
  await giver.passes.buy(pass, { maxPrice: '1usdc' })
  const { visit, press, fill, sees, button } = await arrive()
  await fill('Tickets that someone gave you', await giver.passes.give(pass, { tickets: 1 }))
  await press('Add')
  await sees('Added. 1 ticket left')
  await visit(pages[0])
  await press('Open with a ticket')
  await sees('All about t-given')
  await visit(pages[1])
  await press('Buy')
  await button('Add 0.25 USDC to pay').or(button('Pay 0.25 USDC')).waitFor()
})

test('a listed wallet signs in, and another is refused', async () => {
  const wallet = await walletOf(createSeed())
  const path = await note('members', {
    price: 0n,
    access: { type: 'allowlist', addresses: [wallet.address] },
  })
  const { page, visit, press, sees } = await arrive({ wallet })
  await visit(path)
  await press('Open')
  const refused = page.waitForRequest((request) => request.postDataBuffer()?.includes('signIn'))
  await press("Sign in with this page's wallet")
  await refused
  await press('Sign in with Test Wallet')
  await sees('All about members')
})

test("a sale whose gas the shop does not pay is sent by the browser's wallet", async () => {
  const wallet = await fundedWallet()
  await stack.chain.setBalance({ address: wallet.address, value: 10n ** 18n })
  const path = await note('cheap', { price: 500n })
  const { page, visit, press, sees } = await arrive({ wallet })
  await visit(path)
  await press('Buy')
  await sees('The shop does not pay the gas')
  await page.getByLabel('Test Wallet').check()
  await press('Pay 0.0005 USDC')
  await sees('All about cheap')
  expect([await stack.balanceOf(wallet.address), await stack.chain.getTransactionCount(wallet)]).toEqual([
    MONEY - 500n,
    1,
  ])
})

test('a purchase that is to be opened later stays unopened when it is tried again', async () => {
  const path = await note('later')
  const { page, visit, press, sees, seed, button } = await arrive({ wallet: await walletOf(createSeed()) })
  const wallet = await fundedWallet(seed)
  await visit(path)
  await press('Buy')
  await page.getByLabel('Open it later').check()
  await page.getByLabel('Test Wallet').check()
  await press('Pay 0.25 USDC')
  await sees('short of the price')
  await page.getByLabel("This page's wallet").check()
  await sees(wallet.address)
  // The payment goes through, and from then on every answer comes back spoilt.
  await page.route(`${stack.url}/`, async (route) => {
    const response = await route.fetch()
    await route.fulfill({
      response,
      ...((await stack.balanceOf(wallet.address)) < MONEY && { body: 'spoilt' }),
    })
  })
  await press('Pay 0.25 USDC')
  await button('Try again').waitFor()
  await page.unrouteAll({ behavior: 'wait' })
  await press('Try again')
  await sees('Open it whenever you like')
})

const namesOf = async (client) => (await client.publish.list().page()).items.map(({ name }) => name).sort()

test('one sheet of a workbook is sold by rows', async () => {
  const path = join(dir, 'survey.xlsx')
  const sheet = (...rows) => [['place', 'secret'], ...rows]
  await writeFile(
    path,
    workbook({ North: sheet(['cape', 'reef']), South: sheet(['bar', 'wreck'], ['spit', 'shoal']) }),
  )
  const { page, visit, press, fill, sees, client } = await arrive()
  await visit('/sell')
  await page.getByLabel('Choose files').setInputFiles(path)
  await page.getByLabel('Sheet').selectOption('South')
  await page.getByLabel('Sell it row by row').check()
  await page.getByRole('checkbox', { name: 'secret' }).check()
  await page.getByLabel('Name each record by').selectOption('place')
  await fill('Price of each record', '0.20')
  await press('See what will be public')
  await press('Publish 2 records')
  await sees('2 records added')
  expect(await namesOf(client)).toEqual(['bar', 'spit'])
  expect(JSON.stringify(await client.publish.list().page())).not.toMatch(/wreck|shoal|reef/)
})

test('a folder that is dropped is sold with all that is in it', async () => {
  await mkdir(join(dir, 'charts/deep'), { recursive: true })
  for (const name of ['a.txt', 'deep/b.txt', '.env']) await writeFile(join(dir, 'charts', name), name)
  const { page, context, visit, press, fill, sees, client } = await arrive()
  await visit('/sell')
  const { x, y } = await page.locator('.drop h2').boundingBox()
  const devtools = await context.newCDPSession(page)
  const data = { items: [], files: [join(dir, 'charts')], dragOperationsMask: 1 }
  for (const type of ['dragEnter', 'dragOver', 'drop'])
    await devtools.send('Input.dispatchDragEvent', { type, x, y, data })
  await fill('Price of each record', '1')
  await press('See what will be public')
  await press('Publish 2 records')
  await sees('2 records added')
  expect(await namesOf(client)).toEqual(['a.txt', 'deep/b.txt'])
})

test('all that a DID was given is revoked, though this browser gave none of it', async () => {
  const { visit, press, fill, sees, client } = await arrive()
  const { did, key } = await createKey()
  const expires = new Date(Date.now() + 3_600_000)
  const proofs = [await client.delegations.create({ to: did, can: ['account/sales'], expires })]
  const agent = await connect({ service: stack.url, key, proofs })
  expect((await agent.account.sales().page()).items).toEqual([])
  await visit('/sell/agents')
  await fill('Revoke all that a DID was given', did)
  await press('Revoke all')
  await sees('All that you gave that DID is revoked')
  await expect(agent.account.sales().page()).rejects.toMatchObject({ name: 'Unauthorized' })
})
