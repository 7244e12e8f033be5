import { transferCall } from '@postern/capabilities/token'
import { PAGE_MEMBERS } from '@postern/capabilities/tree'
import { localAws } from '@postern/local/aws'
import { ordinal, Table } from '@postern/service/adapters/dynamodb/table'
import { Group } from '@semaphore-protocol/group'
import { Identity } from '@semaphore-protocol/identity'
import { describe, expect, test } from 'vitest'
import { smartWallet } from '../support/contracts.js'
import { dynamoDbError, HANG_UP, jsonAnswer } from '../support/proxies.js'
import {
  cancel,
  membersOf,
  newCommitment,
  payerOnly,
  salesOf,
  soundMembersOf,
  submit,
  transfersTo,
  until,
} from '../support/purchases.js'
import { PATIENT, PRICE, useShops } from '../support/shop.js'
import { newKey, newSalt, newWallet, refusalOf } from '../support/wire.js'

const openShop = useShops()
const selfPay = (nb) => ({ ...nb, selfPay: true })
const nameOf = async (promise) => (await refusalOf(promise)).name

describe('a purchase is charged once', () => {
  test('when its copies reach several instances together', async () => {
    const shop = await openShop(PATIENT)
    const instances = [shop, await shop.instance(), await shop.instance()]
    const nb = await shop.offer()
    await Promise.all([...instances, ...instances].map(({ register }) => register(nb)))
    expect(await shop.outcome(nb)).toMatchObject({ status: 'paid', index: 0 })
    await shop.expectSold(nb)
    expect(await shop.sent()).toBe(1)
  })

  test('when the buyer comes back with another salt or wallet, before or after it is paid', async () => {
    const shop = await openShop()
    const buyer = shop.newBuyer()
    const wallet = newWallet()
    await shop.stack.fund(wallet.address, PRICE)
    const first = await shop.offer(buyer)
    const others = [await shop.offer({ ...buyer, salt: newSalt() }), await shop.offer({ ...buyer, wallet })]
    const retries = [...others, ...others.map(selfPay)]

    await shop.register(selfPay(first))
    for (const nb of retries) expect(await nameOf(shop.register(nb))).toBe('PurchaseInProgress')
    await submit(shop.stack, first)
    for (const nb of retries) expect((await shop.register(nb)).status).toBe('paid')
    await shop.expectSold(first)
  })

  test('when it is paid but cannot join yet: a second wallet is not told to go ahead', async () => {
    const shop = await openShop()
    const buyer = shop.newBuyer()
    const first = await shop.offer(buyer)
    await shop.register(selfPay(first))
    await submit(shop.stack, first)

    shop.rule = ({ name }) => name === 'PutItem group' && HANG_UP
    const second = selfPay(await shop.offer({ ...buyer, wallet: newWallet() }))
    expect(await nameOf(shop.register(second))).toBe('ServiceUnavailable')
    shop.rule = undefined
    expect((await shop.register(second)).status).toBe('paid')
    await shop.expectSold(first)
  })
})

describe('a payment counts', () => {
  test('when a third party sends it ahead of the relayer', async () => {
    const shop = await openShop(PATIENT)
    const nb = await shop.offer()
    await shop.chain.setAutomine(false)
    await shop.register(nb)
    const transaction = await submit(shop.stack, nb)
    expect(await shop.outcome(nb)).toEqual({ status: 'paid', index: 0, transaction })
    await shop.expectSold(nb)
  })

  test('when it was sent before the service heard of it', async () => {
    const shop = await openShop()
    const nb = await shop.offer()
    const transaction = await submit(shop.stack, nb)
    await shop.mine(100)
    expect(await shop.register(nb)).toEqual({ status: 'paid', index: 0, transaction })
    expect(await shop.sent()).toBe(0)
  })

  test('when the buyer sends it and goes away', async () => {
    const shop = await openShop()
    const nb = await shop.offer()
    expect((await shop.register(selfPay(nb))).status).toBe('pending')
    await shop.runJob()
    await shop.expectSold()
    await submit(shop.stack, nb)
    expect(await shop.runJob()).toMatchObject({ handled: 1, failed: 0 })
    await shop.expectSold(nb)
    expect(await shop.runJob()).toMatchObject({ handled: 0 })
  })

  test('when it is mined after the request timed out, and noticed only after its expiry', async () => {
    const shop = await openShop({ ...PATIENT, POSTERN_WAIT_MILLISECONDS: '100' })
    const nb = await shop.offer()
    await shop.chain.setAutomine(false)
    expect(await shop.register(nb)).toEqual({ status: 'pending' })
    await shop.mine()
    await shop.mineAt(Number(nb.authorization.validBefore) + 1)
    await shop.runJob()
    await shop.expectSold(nb)
  })

  test('from a smart wallet, whose own code judges the signature', async () => {
    const shop = await openShop(PATIENT)
    const wallet = await smartWallet(shop.stack, newWallet())
    await shop.stack.fund(wallet.address, PRICE)
    const forged = await shop.offer(payerOnly({ ...wallet, signTypedData: newWallet().signTypedData }))
    expect(await nameOf(shop.register(forged))).toBe('InvalidPaymentSignature')
    const nb = await shop.offer(payerOnly(wallet))
    await shop.register(nb)
    expect((await shop.outcome(nb)).status).toBe('paid')
    await shop.expectSold(nb)
  })

  test('and its transaction is told only to a caller who knows the salt', async () => {
    const shop = await openShop(PATIENT)
    const nb = await shop.offer()
    await shop.register(nb)
    expect((await shop.outcome(nb)).transaction).toMatch(/^0x/)
    expect(await shop.status({ ...nb, salt: newSalt() })).toEqual({ status: 'paid', index: 0 })
  })
})

describe('a nonce buys nothing, and its buyer can come back, when it was', () => {
  const WASTES = {
    cancelled: (shop, _, nb) => cancel(shop.stack, shop.wallet, nb),
    'spent on someone else': async (shop, buyer) =>
      submit(shop.stack, await shop.offer(buyer, { to: newWallet().address })),
    'spent on less': async (shop, buyer) => submit(shop.stack, await shop.offer(buyer, { value: '1' })),
  }
  const cases = Object.keys(WASTES).flatMap((how) => ['before', 'after'].map((when) => [how, when]))

  test.each(cases)('%s %s the intent was recorded', async (how, when) => {
    const shop = await openShop(PATIENT)
    const buyer = shop.newBuyer()
    const nb = await shop.offer(buyer)
    if (when === 'after') await shop.register(selfPay(nb))
    await WASTES[how](shop, buyer, nb)
    expect(await shop.status(nb)).toEqual({ status: 'unpaid' })
    expect(await nameOf(shop.register(nb))).toBe('AuthorizationSpent')
    expect(await membersOf(shop.wire, shop.record)).toEqual([])

    const again = await shop.offer({ ...buyer, salt: newSalt() })
    await shop.register(again)
    expect(await shop.outcome(again)).toMatchObject({ status: 'paid', index: 0 })
  })

  test("spent on less, in the block of another buyer's full payment from that wallet", async () => {
    const shop = await openShop()
    const buyer = shop.newBuyer()
    const [nb, full] = [await shop.offer(buyer), await shop.offer()]
    await shop.register(selfPay(nb))
    await shop.register(selfPay(full))
    await shop.chain.setAutomine(false)
    const less = await shop.offer(buyer, { value: '1' })
    const [account] = await shop.chain.getAddresses()
    await shop.chain.writeContract({ ...transferCall(less.authorization), address: shop.stack.usdc, account })
    await submit(shop.stack, full)
    await shop.runJob()
    expect(await transfersTo(shop.stack, shop.record.payTo)).toHaveLength(2)
    expect(await membersOf(shop.wire, shop.record)).toEqual([full.commitment])
  })

  test('never used, until it expired', async () => {
    const shop = await openShop({ ...PATIENT, POSTERN_CONFIRMATIONS: '2' })
    await shop.mine()
    const buyer = shop.newBuyer()
    const nb = await shop.offer(buyer)
    await shop.register(selfPay(nb))
    await shop.mineAt(nb.authorization.validBefore)
    // A block that is not confirmed may give way to one in which it is paid.
    expect((await shop.status(nb)).status).toBe('pending')
    await shop.mine()
    expect((await shop.status(nb)).status).toBe('unpaid')

    const again = await shop.offer(buyer)
    await shop.register(again)
    await until(shop.sent)
    await shop.mine()
    expect((await shop.outcome(again)).status).toBe('paid')
    await shop.expectSold(again)
  })
})

describe('a pending purchase', () => {
  const CHANGES = {
    price: (shop) => shop.reprice('900000'),
    'payout address': ({ wire, publisher }) =>
      wire.call(publisher.key, 'account/configure', { payTo: newWallet().address }),
    listing: ({ wire, publisher: { key, schema }, record }) =>
      wire.call(key, 'publish/remove', { schema, names: [record.name] }),
  }

  test.each(Object.keys(CHANGES))('is sent and paid as recorded after a change of %s', async (what) => {
    const shop = await openShop()
    const nb = await shop.offer()
    shop.rule = ({ name }) => name === 'PutItem relay' && HANG_UP
    expect((await shop.register(nb)).status).toBe('pending')
    await CHANGES[what](shop)
    shop.rule = undefined
    await until(async () => (await shop.register(nb)).status === 'paid')
    await shop.expectSold(nb)
  })

  test.each(['old', 'new'])(
    'that is signed again at a new price may be paid at the %s one',
    async (which) => {
      const shop = await openShop()
      const buyer = shop.newBuyer()
      const offers = { old: await shop.offer(buyer), new: await shop.offer(buyer, { value: '900000' }) }
      await shop.register(selfPay(offers.old))
      expect(await nameOf(shop.register(selfPay(offers.new)))).toBe('PurchaseInProgress')
      await shop.reprice('900000')
      expect((await shop.register(selfPay(offers.new))).status).toBe('pending')
      await submit(shop.stack, offers[which])
      await shop.runJob()
      await shop.expectSold(offers[which])
    },
  )

  test('does not keep an old price open by being renewed', async () => {
    const shop = await openShop()
    const buyer = shop.newBuyer()
    const validBefore = (await shop.now()) + 300
    await shop.register(selfPay(await shop.offer(buyer, { validBefore: String(validBefore) })))
    await shop.reprice('900000')
    const renewed = await shop.offer(buyer, { value: '900000' })
    await shop.register(selfPay(renewed))
    await shop.mineAt(validBefore)
    await submit(shop.stack, await shop.offer(buyer))
    expect(await shop.status(renewed)).toEqual({ status: 'unpaid' })
  })
})

describe('a reorganisation before the confirmation depth', () => {
  async function reorganised(pay) {
    const shop = await openShop({ POSTERN_CONFIRMATIONS: '3' })
    await shop.mine(2)
    const nb = await shop.offer()
    const id = await shop.chain.snapshot()
    await pay(shop, nb)
    await shop.mine()
    expect(await transfersTo(shop.stack, shop.record.payTo)).toHaveLength(1)
    expect((await shop.status(nb)).status).toBe('pending')
    await shop.chain.revert({ id })
    await shop.mine(3)
    await shop.expectSold()
    return { shop, nb }
  }
  const byRelayer = async (shop, nb) => {
    await (await shop.instance(PATIENT)).register(nb)
    await until(shop.sent)
  }
  const byStranger = async (shop, nb) => {
    await submit(shop.stack, nb)
    await shop.register(nb)
  }

  test.each([
    ["the relayer's", byRelayer],
    ["a third party's", byStranger],
  ])('that undoes %s transaction has it sent again', async (_, pay) => {
    const { shop, nb } = await reorganised(pay)
    await shop.runJob()
    await until(shop.sent)
    await shop.mine(2)
    await shop.runJob()
    await shop.expectSold(nb)
  })

  test('that puts a cancellation in its place lets nobody in', async () => {
    const { shop, nb } = await reorganised(byRelayer)
    await cancel(shop.stack, shop.wallet, nb)
    await shop.mine(2)
    expect(await shop.status(nb)).toEqual({ status: 'unpaid' })
    await shop.expectSold()
  })
})

describe('DynamoDB', () => {
  test('that throttles every first and second try slows purchases and loses none', async () => {
    const shop = await openShop(PATIENT)
    const tries = new Map()
    const errors = ['ProvisionedThroughputExceededException', 'ThrottlingException']
    shop.rule = ({ server, input }) => {
      if (server !== 'dynamodb') return
      const count = tries.get(JSON.stringify(input)) ?? 0
      tries.set(JSON.stringify(input), count + 1)
      return count < 2 && dynamoDbError(errors[count])
    }
    const offers = [await shop.offer(), await shop.offer()]
    await Promise.all(offers.map((nb) => shop.register(nb).then(() => shop.outcome(nb))))
    await shop.expectSold(...offers)
  })

  test('that throttles every try is an outage, never "unpaid"', async () => {
    const shop = await openShop()
    const nb = await shop.offer()
    await shop.register(selfPay(nb))
    await submit(shop.stack, nb)
    shop.rule = ({ server }) => server === 'dynamodb' && dynamoDbError('ThrottlingException')
    expect(await nameOf(shop.status(nb))).toBe('ServiceUnavailable')
    expect(await nameOf(shop.register(nb))).toBe('ServiceUnavailable')
    expect((await shop.runJob()).failed).toBeGreaterThan(0)
    shop.rule = undefined
    await shop.runJob()
    await shop.expectSold(nb)
  })

  test('that leaves part of each batch unprocessed is asked again for it', async () => {
    const shop = await openShop()
    const { table: name } = localAws
    const table = tableOf(shop.settings)
    const keys = ['a', 'b', 'c', 'd', 'e'].map((sk) => ({ pk: 'batch', sk }))
    let share = 2
    shop.rule = async (call) => {
      const asked = call.input.RequestItems[name]
      const [all, wrap] = asked.Keys ? [asked.Keys, (Keys) => ({ ...asked, Keys })] : [asked, (list) => list]
      const done = share > 0 && (await call.json({ RequestItems: { [name]: wrap(all.slice(0, share)) } }))
      const left = all.length > share ? { [name]: wrap(all.slice(share)) } : {}
      return jsonAnswer({ ...done, UnprocessedKeys: left, UnprocessedItems: left })
    }
    await table.putMany(keys)
    expect(await table.getMany(keys)).toEqual(keys)
    share = 0
    expect(await nameOf(table.getMany(keys))).toBe('ServiceUnavailable')
    expect(await nameOf(table.deleteMany(keys))).toBe('ServiceUnavailable')
  })

  test("that loses a write's answer does not make the retry look like a rival's", async () => {
    const shop = await openShop()
    shop.rule = (call) => shop.calls.length === 1 && call.forward().then(() => HANG_UP)
    const put = () =>
      tableOf(shop.settings).put({ pk: 'lost', sk: 'answer' }, {}, ['attribute_not_exists(#pk)'])
    expect([await put(), await put()]).toEqual([true, false])
  })
})

const tableOf = ({ POSTERN_DYNAMODB_ENDPOINT: endpoint }) =>
  new Table(localAws.table, { endpoint, region: localAws.region, credentials: { ...localAws.credentials } })

test('buyers on three instances join across a page boundary, under the root that Semaphore gives', async () => {
  const shop = await openShop(PATIENT)
  const { record, wire } = shop
  // Three places are left on the first page. A newcomer needs only the last member's frontier: 1,021 is 512 + … + 4 + 1.
  const earlier = Array.from({ length: PAGE_MEMBERS - 3 }, () => String(newCommitment()))
  const left = [...earlier]
  const frontier = [512, 256, 128, 64, 32, 16, 8, 4, 1].map((size) =>
    String(new Group(left.splice(0, size)).root),
  )
  await tableOf(shop.stack.settings).putMany(
    earlier.map((commitment, index) => ({
      pk: `group#${record.resource}`,
      sk: ordinal(index),
      index,
      commitment,
      ...(index === earlier.length - 1 && { frontier }),
    })),
  )

  const instances = [shop, await shop.instance(), await shop.instance()]
  const pay = (nb, i) => instances[i % 3].register(nb).then(() => instances[i % 3].outcome(nb))
  const offers = await Promise.all(Array.from({ length: 6 }, () => shop.offer()))
  const reports = await Promise.all(offers.map(pay))
  const last = { ...shop.newBuyer(), identity: new Identity(), holder: await newKey() }
  expect((await pay(await shop.offer(last), 0)).index).toBe(PAGE_MEMBERS + 3)

  const members = await soundMembersOf(wire, record)
  expect(reports.map(({ index }) => members[index])).toEqual(offers.map(({ commitment }) => commitment))
  await wire.call(last.holder, 'consume/claim', await wire.prove(last, record))
  expect(await wire.read(last.holder, record)).toBe(record.content)
})

test("account/sales gives a publisher's own sales, newest first and page by page, as the chain has them", async () => {
  const shop = await openShop(PATIENT)
  const { wire } = shop
  const publisher = await wire.newPublisher()
  const expected = []
  for (const [name, price] of [
    ['a', '10'],
    ['b', '20'],
    ['c', '30'],
  ]) {
    const { resource, payTo } = await wire.publish(publisher, name, { price })
    await shop.mineAt((await shop.now()) + 2)
    const validBefore = String((await shop.now()) + 600)
    const nb = await wire.offer(shop.newBuyer(), { resource, payTo, price }, { validBefore })
    await shop.register(nb)
    const { transaction } = await shop.outcome(nb)
    const { blockNumber } = await shop.chain.getTransaction({ hash: transaction })
    const time = Number((await shop.chain.getBlock({ blockNumber })).timestamp)
    expected.unshift({ resource, schema: publisher.schema, name, amount: price, payTo, transaction, time })
  }
  expect(await salesOf(wire, publisher, 2)).toEqual(expected)
  const stranger = await newKey()
  expect(await salesOf(wire, { key: stranger })).toEqual([])
  expect(await nameOf(wire.call(stranger, 'account/sales', {}, { with: publisher.did }))).toBe('Unauthorized')
})
