import { signInMessage } from '@postern/capabilities/sign-in'
import { connect } from '@postern/client'
import { Home } from '@postern/home/home'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { commandLine, scratch } from '../support/cli.js'
import { agent } from '../support/mcp.js'
import { payerOnly } from '../support/purchases.js'
import { person, refused } from '../support/sdk.js'
import { startService, startStack } from '../support/stack.js'
import { newBuyer, newKey, newWallet, openWire } from '../support/wire.js'
import { outcomeOf, paying, urlOf } from '../support/x402.js'

const PRICE = 250_000n
const files = scratch()

let stack, wire, publisher
beforeAll(async () => {
  stack = await startStack({ registry: true })
  wire = await openWire(stack.url)
  publisher = await wire.newPublisher()
  await stack.runJob()
})
afterAll(() => stack.stop().then(files.remove))

async function environmentOf(seed) {
  const home = new Home({ POSTERN_HOME: files.path(crypto.randomUUID()) })
  await home.plantSeed(seed)
  return { POSTERN_HOME: home.folder, POSTERN_SERVICE: stack.url }
}

const homeOf = async (seed) => commandLine(await environmentOf(seed))

async function signInOf(wallet, key, more = {}) {
  const service = { ...wire.info, url: stack.url }
  const expires = new Date(Date.now() + 60_000)
  const message = signInMessage({ address: wallet.address, holder: key.did(), service, expires, ...more })
  return { message, signature: await wallet.signMessage({ message }) }
}

test.each([1n, 2n])(
  "buy takes nothing for what the seed's wallet bought through x402, out of %i prices",
  async (prices) => {
    const record = await wire.publish(publisher, `bought out of ${prices}`)
    const buyer = await person(stack, { funds: prices * PRICE })
    await paying(buyer.wallet)(urlOf(stack, record))
    const bought = await buyer.consume.buy(record.resource, { maxPrice: PRICE })
    expect([await bought.text(), bought.purchase.outcome]).toEqual([record.content, 'owned'])
    expect(await (await buyer.consume.fetch(record.resource)).text()).toBe(record.content)
    expect(await buyer.consume.status(record.resource)).toMatchObject({ state: 'paid' })
    expect(await buyer.balance()).toBe((prices - 1n) * PRICE)
    const keys = buyer.invoked('content/fetch').map(({ issuer }) => issuer)
    expect(new Set([...keys, buyer.did]).size).toBe(keys.length + 1)

    const payer = newWallet()
    await stack.fund(payer.address, PRICE)
    expect(await buyer.consume.purchase(record.resource, { maxPrice: PRICE, payer })).toMatchObject({
      outcome: 'paid',
      index: 0,
    })
  },
)

test('nor does it need gas for that, or count it against the budget of an agent', async () => {
  const record = await wire.publish(publisher, 'bought before the agent')
  const buyer = await person(stack, { funds: 2n * PRICE })
  await paying(buyer.wallet)(urlOf(stack, record))
  const spent = await startService({ ...stack.settings, POSTERN_DAILY_GAS_BUDGET: '1' })
  onTestFinished(() => spent.stop())
  await refused(
    (await openWire(spent.url)).register(await wire.offer(payerOnly(buyer.wallet), record)),
    'AlreadyPaid',
  )

  const server = await agent(await environmentOf(buyer.seed), '--budget', '1usdc')
  expect(await server.call('buy', { resource: record.resource, max_price: '1 USDC' })).toMatchObject({
    outcome: 'owned',
    budget_left: '1.00 USDC',
  })
})

test('a record that can be settled on chain is sold through x402 too', async () => {
  const record = await wire.publish(publisher, 'on chain', { onChain: true })
  const { wallet } = await newBuyer(stack)
  expect(await outcomeOf(paying(wallet)(urlOf(stack, record)))).toBe(record.content)
})

test('a restored seed lists what it bought in either way, showing no holder key, and nothing bought for others', async () => {
  const [own, byX402, gift] = await Promise.all(
    ['own', 'by x402', 'gift'].map((name) => wire.publish(publisher, name)),
  )
  const buyer = await person(stack, { funds: 3n * PRICE })
  await buyer.consume.purchase(own.resource, { maxPrice: PRICE })
  await paying(buyer.wallet)(urlOf(stack, byX402))
  await wire.register(await wire.offer(payerOnly(buyer.wallet), gift))
  await wire.call(publisher.key, 'publish/remove', { schema: publisher.schema, names: [byX402.name] })

  const restored = await person(stack, { seed: buyer.seed })
  expect(await restored.consume.restore()).toMatchObject({ complete: true, purchases: { length: 2 } })
  expect(restored.sent.flatMap(({ can }) => can ?? [])).toEqual(['consume/purchases'])
  expect(await (await restored.consume.buy(byX402.resource, { maxPrice: 0n })).text()).toBe(byX402.content)

  const postern = await homeOf(buyer.seed)
  const { purchases } = await postern.json`consume ls`
  expect(purchases.sort((a, b) => a.name.localeCompare(b.name))).toMatchObject([
    { name: 'by x402', state: 'paid', price: String(PRICE), x402: { wallet: buyer.wallet.address } },
    { name: 'own', state: 'paid', price: String(PRICE), index: 0 },
  ])
})

test("only the wallet's sign-in, given for that purpose, lists its purchases or opens them", async () => {
  const record = await wire.publish(publisher, 'guarded')
  const { wallet } = await person(stack, { funds: PRICE })
  await paying(wallet)(urlOf(stack, record))
  const key = await newKey()
  const forger = { ...wallet, signMessage: newWallet().signMessage }
  const listing = { purpose: 'urn:postern:purchases' }
  const list = async (...how) =>
    wire.call(key, 'consume/purchases', { signIn: await signInOf(how[0], key, how[1]) })
  const read = async (...how) => wire.read(key, record, { signIn: await signInOf(how[0], key, how[1]) })

  expect((await list(wallet, listing)).purchases).toMatchObject([{ resource: record.resource }])
  expect((await list(newWallet(), listing)).purchases).toEqual([])
  expect(await read(wallet)).toBe(record.content)
  await refused(read(newWallet()), 'AccessDenied')
  for (const call of [
    () => list(wallet),
    () => list(forger, listing),
    () => read(wallet, listing),
    () => read(forger),
  ])
    await refused(call(), 'InvalidSignIn')

  // A forger is told the same of a buyer as of any other wallet.
  await wire.call(publisher.key, 'publish/remove', { schema: publisher.schema, names: [record.name] })
  for (const { address } of [wallet, newWallet()]) await refused(read({ ...forger, address }), 'AccessDenied')
  expect(await read(wallet)).toBe(record.content)
})

test('a publisher turns x402 off and on from the command line', async () => {
  const { seed } = await person(stack)
  const postern = await homeOf(seed)
  const { account } = await connect({ service: stack.url, seed })
  await postern.json`account configure --no-x402`
  await postern.json`account configure --pay-to ${newWallet().address}`
  expect(await account.get()).toMatchObject({ x402: false })
  await postern.json`account configure --x402`
  expect(await account.get()).toMatchObject({ x402: true, payTo: expect.any(String) })
  expect(await postern.error`account configure`).toMatchObject({ name: 'InvalidArguments' })
})
