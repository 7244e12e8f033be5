// A record is never had for both a ticket and money, nor for two tickets.
import { once } from '@postern/capabilities/once'
import { connect } from '@postern/client'
import { memoryJournal } from '@postern/client/journal'
import { memoryPassStore } from '@postern/client/passes/store'
import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { person, refused } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

const schema = 'notes.v1'
const maxPrice = 100_000n
const home = { journal: memoryJournal(), passStore: memoryPassStore(), proveAhead: false }
let stack, publisher, pass, holder

async function listed(name) {
  await publisher.publish.upload({
    schema,
    price: maxPrice,
    records: [{ name, fields: { body: new Blob([name]) } }],
  })
  return publisher.publish.entry({ schema, name })
}
const ticketsLeft = async () => (await holder.passes.held())[0].left
const agentWithTicket = async () =>
  connect({ service: stack.url, tickets: [await holder.passes.give(pass, { tickets: 1 })] })

/** Leaves a payment pending in the holder's home, whose request never reached the service. */
async function payUnheard(record) {
  const via = ({ can }, send) => (can === 'consume/register' ? Promise.reject(new TypeError('cut')) : send())
  const cut = await person(stack, { seed: holder.seed, retries: 0, via, ...home })
  await refused(cut.consume.purchase(record, { maxPrice, wait: 0 }), 'PurchasePending')
}

beforeAll(async () => {
  stack = await startStack()
  publisher = await person(stack)
  holder = await person(stack, { funds: 10n * maxPrice, rpcUrl: stack.rpcUrl, ...home })
  await publisher.schemas.register(schema, { body: { '@type': 'handle' } })
  // Too many tickets for their list to be read before each is spent.
  pass = await publisher.passes.offer({ name: 'many', schema, price: maxPrice, tickets: 501 })
  await holder.passes.buy(pass, { maxPrice })
})
afterAll(() => stack.stop())

test('no ticket is spent beside a payment that may yet be mined', async () => {
  const record = await listed('pending')
  await stack.chain.setBalance({ address: holder.wallet.address, value: parseEther('1') })
  const via = async ({ can }, send) =>
    can === 'consume/register' ? send().then(() => Promise.reject(new TypeError('cut'))) : send()
  const cut = await person(stack, { seed: holder.seed, rpcUrl: stack.rpcUrl, retries: 0, via, ...home })
  await refused(cut.consume.purchase(record, { maxPrice, selfPay: true, wait: 0 }), 'PurchasePending')
  await refused(holder.consume.buy(record, { maxPrice: 0n }), 'PriceTooHigh')
  expect(await ticketsLeft()).toBe(501)
})

test('nor beside one that the service has yet to hear of', async () => {
  const record = await listed('on its way')
  await payUnheard(record)
  await refused(holder.consume.buy(record, { maxPrice: 0n }), 'PriceTooHigh')
  expect(await ticketsLeft()).toBe(501)
})

test('nor beside one that sets out while the buyer is asked', async () => {
  const record = await listed('setting out')
  const beforeTicket = () => payUnheard(record)
  await refused(holder.consume.buy(record, { maxPrice: 0n, beforeTicket }), 'PriceTooHigh')
  expect(await ticketsLeft()).toBe(501)
})

test('a restored call finds the pass that another found a moment ago, and pays nothing', async () => {
  const store = memoryPassStore()
  const first = await person(stack, { seed: holder.seed, passStore: store, proveAhead: false })
  const find = once(() => first.passes.restore())
  async function get(key) {
    if (key.startsWith('searched.')) await find()
    return store.get(key)
  }
  const second = await person(stack, { seed: holder.seed, passStore: { ...store, get }, proveAhead: false })
  const beforeTicket = () => Promise.reject(new Error('A ticket was chosen.'))
  await expect(second.consume.buy(await listed('raced'), { maxPrice: 0n, beforeTicket })).rejects.toThrow(
    'A ticket was chosen.',
  )
})

test('no money is paid for what a ticket opened while the buyer was asked', async () => {
  const record = await listed('asked')
  const asking = await person(stack, { seed: holder.seed, ...home })
  const confirm = () => holder.consume.buy(record, { maxPrice }).then(() => true)
  expect(await asking.consume.purchase(record, { maxPrice, confirm })).toMatchObject({
    outcome: 'owned',
    price: '0',
  })
  expect([await holder.balance(), await ticketsLeft()]).toEqual([9n * maxPrice, 500])
})

test('a giver spends no ticket on what their agent has opened', async () => {
  const record = await listed('shared')
  const agent = await agentWithTicket()
  await agent.consume.buy(record, { maxPrice: 0n })
  const bought = await holder.consume.buy(record, { maxPrice })
  expect([bought.purchase.outcome, await bought.text(), await ticketsLeft()]).toEqual([
    'owned',
    'shared',
    499,
  ])
})

test('nor money, if that was while they were asked', async () => {
  const record = await listed('raced by an agent')
  const agent = await agentWithTicket()
  async function confirm() {
    await agent.consume.buy(record, { maxPrice: 0n })
    return Boolean(await holder.passes.held({ refresh: true }))
  }
  const payer = { address: holder.wallet.address, signTypedData: () => expect.unreachable() }
  await refused(holder.consume.purchase(record, { maxPrice, confirm, payer }), 'Cancelled')
  expect(await holder.balance()).toBe(9n * maxPrice)
})

test('nor money, if a ticket went while the wallet signed', async () => {
  const record = await listed('slow to sign')
  const signTypedData = (data) =>
    holder.consume.buy(record, { maxPrice }).then(() => holder.wallet.signTypedData(data))
  const payer = { address: holder.wallet.address, signTypedData }
  const signing = await person(stack, { seed: holder.seed, ...home })
  await refused(signing.consume.purchase(record, { maxPrice, payer }), 'Cancelled')
  expect([await holder.balance(), signing.invoked('consume/register')]).toEqual([9n * maxPrice, []])
})

test.each(['asked', 'proved'])('no ticket goes on what was paid for while it was %s', async (when) => {
  const record = await listed(`paid while ${when}`)
  const [left, balance] = [await ticketsLeft(), await holder.balance()]
  const pay = once(() => holder.consume.purchase(record, { maxPrice }))
  const taken = []
  async function add(key, value) {
    if (key.startsWith('taken.') && taken.push(key)) await pay()
    return home.passStore.add(key, value)
  }
  const late = await person(stack, { seed: holder.seed, ...home, passStore: { ...home.passStore, add } })
  const bought = await late.consume.buy(record, {
    maxPrice,
    beforeTicket: when === 'asked' ? pay : undefined,
  })
  expect([bought.purchase.outcome, await bought.text()]).toEqual(['owned', `paid while ${when}`])
  expect([late.invoked('pass/redeem'), taken.length]).toEqual([[], when === 'asked' ? 0 : 1])
  expect([await ticketsLeft(), await holder.balance()]).toEqual([left, balance - maxPrice])
})
