import { parseGwei, parseTransaction, toHex } from 'viem'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { HANG_UP, rpcError, rpcResult } from '../support/proxies.js'
import { payerOnly, receiptOf, submit, until } from '../support/purchases.js'
import { PATIENT, PRICE, useShops } from '../support/shop.js'
import { stateOf, tableItems } from '../support/stored.js'
import { inSeconds, newWallet, refusalOf } from '../support/wire.js'

const DAY = 24 * 60 * 60 * 1000
const openShop = useShops()
const selfPay = (nb) => ({ ...nb, selfPay: true })
const transactionOf = ({ name, input }) => name === 'eth_sendRawTransaction' && parseTransaction(input[0])
const broadcasts = (shop) => shop.calls.map(transactionOf).filter(Boolean)
const swallowed = rpcResult(toHex(0, { size: 32 }))

/** The scheduled job alone, with a block between its runs, until it has nothing left to do. */
const jobAlone = (shop) =>
  until(async () => {
    const { handled } = await shop.runJob()
    await shop.mine()
    return handled === 0
  })

/** Registers offers one after another, on an instance that leaves them alone afterwards. */
async function registered(shop, ...offers) {
  const { register } = await shop.instance(PATIENT)
  for (const nb of offers) await register(nb)
  return offers
}

const itemsOf = async (shop, kind) =>
  (await tableItems(shop.stack)).filter(
    ({ pk }) => pk.startsWith(kind) && pk.endsWith(shop.relayer.toLowerCase()),
  )

describe('the relayer', () => {
  test('gives each of many payments from several instances its own nonce', async () => {
    const shop = await openShop(PATIENT)
    const instances = [shop, await shop.instance(), await shop.instance()]
    const offers = await Promise.all(Array.from({ length: 9 }, () => shop.offer()))
    await shop.chain.setAutomine(false)
    await Promise.all(offers.map((nb, i) => instances[i % 3].register(nb)))
    await shop.mine()
    await shop.runJob()
    await shop.expectSold(...offers)
    expect(await shop.sent()).toBe(9)
  })

  test('sends a dropped transaction again', async () => {
    const shop = await openShop()
    await shop.chain.setAutomine(false)
    const offers = await registered(shop, await shop.offer(), await shop.offer())
    await shop.chain.request({ method: 'anvil_dropAllTransactions' })
    await shop.runJob()
    await shop.mine()
    await shop.runJob()
    await shop.expectSold(...offers)
    expect(await shop.sent()).toBe(2)
  })

  test('does not let a waiting buyer sit out its patience behind a transaction that never arrived', async () => {
    const shop = await openShop(PATIENT)
    const offers = [await shop.offer(), await shop.offer()]
    shop.rule = (call) => transactionOf(call) && swallowed
    await shop.register(offers[0])
    shop.rule = undefined
    await shop.register(offers[1])
    await shop.outcome(offers[1])
    await shop.runJob()
    await shop.expectSold(...offers)
  })

  test('replaces transactions that the base fee has left behind, and never offers more than its cap', async () => {
    const cap = parseGwei('30')
    const shop = await openShop({ POSTERN_MAX_FEE_PER_GAS: String(cap) })
    const mineAtFee = async (gwei) => {
      await shop.chain.setNextBlockBaseFeePerGas({ baseFeePerGas: parseGwei(gwei) })
      await shop.mine()
    }
    await shop.chain.setAutomine(false)
    await mineAtFee('1')
    const offers = await registered(shop, await shop.offer(), await shop.offer())
    await mineAtFee('20')
    expect(await shop.sent()).toBe(0)
    await shop.runJob()
    await mineAtFee('20')
    expect(await shop.sent()).toBe(2)
    await mineAtFee('1')
    await shop.runJob()
    await shop.expectSold(...offers)
    expect(broadcasts(shop).filter(({ maxFeePerGas }) => maxFeePerGas > cap)).toEqual([])
  })

  test("starts no other transaction for a payment once the record's window is about to close", async () => {
    const shop = await openShop()
    const closes = inSeconds(300)
    const access = { type: 'all', of: [{ type: 'paid' }, { type: 'window', until: closes }] }
    await shop.wire.publish(shop.publisher, shop.record.name, { access, overwrite: true })
    await shop.chain.setAutomine(false)
    const [nb] = await registered(shop, await shop.offer())
    await shop.chain.request({ method: 'anvil_dropAllTransactions' })
    await shop.chain.setNonce({ address: shop.relayer, nonce: 1 })
    await shop.mine()
    onTestFinished(() => vi.useRealTimers())
    vi.setSystemTime((closes - 20) * 1000)
    expect(await shop.status(nb)).toEqual({ status: 'pending', note: expect.stringContaining('window') })
    await shop.mine()
    await shop.expectSold()
  })

  test('fills a gap in its nonces', async () => {
    const shop = await openShop()
    // A node that is ahead, on a fork that is then given up.
    shop.rule = ({ name }) => name === 'eth_getTransactionCount' && rpcResult('0x2')
    const [nb] = await registered(shop, await shop.offer())
    shop.rule = undefined
    await jobAlone(shop)
    await shop.expectSold(nb)
    expect(await shop.sent()).toBe(3)
  })

  test('takes its next nonce after one that the operator used by hand', async () => {
    const shop = await openShop(PATIENT)
    const offers = [await shop.offer(), await shop.offer()]
    await shop.register(offers[0])
    await until(shop.sent)
    await shop.chain.setNonce({ address: shop.relayer, nonce: 5 })
    await shop.register(offers[1])
    expect((await shop.outcome(offers[1])).status).toBe('paid')
  })
})

describe('one bad transaction does not hold up those behind it', () => {
  test('when it reverts, and its buyer is told why', async () => {
    const shop = await openShop()
    const wallet = newWallet()
    await shop.stack.fund(wallet.address, PRICE)
    await shop.chain.setAutomine(false)
    const [first, second, behind] = await registered(
      shop,
      await shop.offer(payerOnly(wallet)),
      await shop.offer(payerOnly(wallet)),
      await shop.offer(),
    )
    await shop.mine()
    expect(await shop.runJob()).toMatchObject({ failed: 0 })
    await shop.expectSold(first, behind)
    expect(await shop.status(second)).toEqual({ status: 'pending', note: expect.stringContaining('short') })
    expect(await shop.sent()).toBe(3)

    await shop.chain.setAutomine(true)
    await shop.stack.fund(wallet.address, PRICE)
    await jobAlone(shop)
    await shop.expectSold(first, second, behind)
  })

  test.each([
    ['rejects', rpcError('intrinsic gas too low')],
    ['takes and never mines', swallowed],
  ])('when the node %s it', async (_, answer) => {
    const shop = await openShop()
    const [bad, behind] = [await shop.offer(), await shop.offer()]
    shop.rule = (call) => transactionOf(call).data?.includes(bad.authorization.nonce.slice(2)) && answer
    await registered(shop, bad, behind)
    await until(async () => (await shop.runJob()) && (await shop.status(behind)).status === 'paid')
    await shop.expectSold(behind)
  })

  test('when the gas of its stand-in rises, as on Arbitrum', async () => {
    const shop = await openShop()
    shop.rule = ({ name }) => name === 'eth_getTransactionCount' && rpcResult('0x1')
    const [nb] = await registered(shop, await shop.offer())
    shop.rule = (call) => transactionOf(call).nonce === 0 && swallowed
    await shop.runJob()
    shop.rule = (call) => {
      if (call.name === 'eth_estimateGas' && !call.input[0].data) return rpcResult(toHex(60_000))
      return transactionOf(call).gas < 60_000n && rpcError('intrinsic gas too low')
    }
    await shop.runJob()
    await shop.mine()
    expect(await shop.sent()).toBeGreaterThan(0)
    await jobAlone(shop)
    await shop.expectSold(nb)
  })

  test("when its sender died, and the node, like Arbitrum's, keeps no pool", async () => {
    const shop = await openShop(PATIENT)
    const offers = [await shop.offer(), await shop.offer(), await shop.offer()]
    shop.rule = (call) => transactionOf(call) && HANG_UP
    await registered(shop, offers[0], offers[1])
    shop.rule = async (call) => {
      if (!transactionOf(call)) return
      if (transactionOf(call).nonce > (await shop.sent())) return rpcError('nonce too high')
      const { result } = await call.json()
      return result ? receiptOf(shop.chain, result).then(() => rpcResult(result)) : rpcError('nonce too low')
    }
    expect((await shop.register(offers[2])).status).toBe('paid')
    await shop.runJob()
    await shop.expectSold(...offers)
  })
})

describe("the operator's gas", () => {
  /** The sale is refused as `name` with nothing recorded or sent, and then goes through with selfPay. */
  async function expectOnlySelfPay(shop, name, words) {
    const nb = await shop.offer()
    const before = await stateOf(shop.stack)
    const error = await refusalOf(shop.register(nb))
    expect(error).toMatchObject({ name, message: expect.stringMatching(words) })
    expect(error.message).toContain('selfPay')
    expect(await stateOf(shop.stack)).toEqual(before)
    expect((await shop.register(selfPay(nb))).status).toBe('pending')
    await submit(shop.stack, nb)
    expect((await shop.register(selfPay(nb))).status).toBe('paid')
  }

  test('is not spent on a sale below the minimum price', async () => {
    const shop = await openShop({ POSTERN_MIN_SPONSORED_PRICE: String(PRICE + 1n) })
    await expectOnlySelfPay(shop, 'NotSponsored', /sales of/)
    const nb = await shop.offer()
    await (await shop.instance({ ...PATIENT, POSTERN_MIN_SPONSORED_PRICE: String(PRICE) })).register(nb)
    expect((await shop.outcome(nb)).status).toBe('paid')
  })

  test('is not spent while the base fee is above the cap', async () => {
    await expectOnlySelfPay(await openShop({ POSTERN_MAX_FEE_PER_GAS: '1' }), 'NotSponsored', /costs more/)
  })

  test('is not spent on a wallet that burns it', async () => {
    const shop = await openShop()
    shop.rule = ({ name }) => name === 'eth_estimateGas' && rpcResult(toHex(900_000))
    await expectOnlySelfPay(shop, 'NotSponsored', /more gas/)
  })

  test('is not spent on an authorization that would expire on its way', async () => {
    const shop = await openShop()
    await shop.mineAt((await shop.now()) + 120)
    const nb = await shop.offer(undefined, { validBefore: String((await shop.now()) + 9) })
    shop.rule = ({ name }) => name === 'eth_estimateGas' && rpcResult(toHex(90_000))
    expect(await refusalOf(shop.register(nb))).toMatchObject({
      name: 'InvalidValidity',
      message: expect.stringContaining('too soon'),
    })
    expect(broadcasts(shop)).toEqual([])
  })

  test("stays within the day's budget, however many instances draw on it", async () => {
    // The day must not end within the test.
    await until(() => Date.now() % DAY < DAY - 90_000)
    // With the fee at its cap, each sale sets aside between 100,000 and 200,000 gas at this price.
    const fee = parseGwei('1')
    const budget = 400_000n * fee
    const settings = { POSTERN_DAILY_GAS_BUDGET: String(budget), POSTERN_MAX_FEE_PER_GAS: String(fee) }
    const shop = await openShop({ ...PATIENT, ...settings })
    await shop.chain.setNextBlockBaseFeePerGas({ baseFeePerGas: fee / 2n })
    await shop.mine()
    const instances = [shop, await shop.instance(), await shop.instance()]
    const offers = await Promise.all(Array.from({ length: 6 }, () => shop.offer()))
    const answers = await Promise.allSettled(offers.map((nb, i) => instances[i % 3].register(nb)))
    const sponsored = offers.filter((_, i) => answers[i].value)
    expect(sponsored.length).toBeOneOf([2, 3])
    for (const nb of sponsored) await shop.outcome(nb)
    await shop.expectSold(...sponsored)
    expect(10n ** 18n - (await shop.chain.getBalance({ address: shop.relayer }))).toBeLessThan(budget)
    await expectOnlySelfPay(shop, 'NotSponsored', /budget/)
    expect(await itemsOf(shop, 'gas#')).toMatchObject([{ sk: new Date().toISOString().slice(0, 10) }])
  })

  test("counts Base's fee for data against the budget", async () => {
    const shop = await openShop({ POSTERN_DAILY_GAS_BUDGET: String(10n ** 17n) })
    shop.rule = ({ name, input }) =>
      name === 'eth_call' && /^0x420+f$/i.test(input[0].to) && rpcResult(toHex(2n * 10n ** 17n, { size: 32 }))
    await expectOnlySelfPay(shop, 'NotSponsored', /budget/)
  })

  test('is set aside once for a purchase whose copies race', async () => {
    const shop = await openShop(PATIENT)
    const nb = await shop.offer()
    const instances = [shop, await shop.instance()]
    const draws = () => shop.calls.filter(({ name }) => name === 'UpdateItem gas').length
    shop.rule = ({ name }) => name === 'PutItem purchase' && until(() => draws() >= 2).then(() => undefined)
    await Promise.all(instances.map(({ register }) => register(nb)))
    const [{ gas, maxFeePerGas }] = broadcasts(shop)
    const days = await itemsOf(shop, 'gas#')
    expect(days.reduce((sum, { wei }) => sum + BigInt(wei), 0n)).toBe(gas * maxFeePerGas)
  })

  test('pays for three tries of one purchase, and no more', async () => {
    const shop = await openShop()
    const wallet = newWallet()
    await shop.stack.fund(wallet.address, PRICE - 1n)
    // A payer whose funds are there for each simulation, and gone for each block.
    shop.rule = ({ name }) => name === 'eth_estimateGas' && rpcResult(toHex(90_000))
    const [nb] = await registered(shop, await shop.offer(payerOnly(wallet)))
    await until(async () => (await shop.status(nb)).note?.includes('3 times'))
    await shop.runJob()
    expect(await shop.sent()).toBe(3)
  })

  test('when it has run out, is named as the cause', async () => {
    const shop = await openShop()
    await shop.chain.setBalance({ address: shop.relayer, value: 1n })
    await expectOnlySelfPay(shop, 'RelayerOutOfGas', new RegExp(`${shop.relayer} is out of ETH`, 'i'))
    expect(await shop.runJob()).toMatchObject({ relayerBalance: 1n })
    expect(shop.logs).toContainEqual({ level: 'error', event: 'relay', outcome: 'RelayerOutOfGas' })
  })

  test('when it runs out under a recorded purchase, is named, rings the alarm, and is mended by ETH alone', async () => {
    const shop = await openShop()
    shop.rule = (call) => transactionOf(call) && shop.chain.setBalance({ address: shop.relayer, value: 1n })
    const [nb] = await registered(shop, await shop.offer())
    shop.rule = undefined
    expect(await shop.status(nb)).toEqual({ status: 'pending', note: expect.stringContaining('out of ETH') })
    expect(await shop.runJob()).toMatchObject({ stuckPurchases: 0 })
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11 * 60_000 })
    const late = await shop.runJob().finally(vi.useRealTimers)
    expect(late).toMatchObject({ stuckPurchases: 1 })

    await shop.chain.setBalance({ address: shop.relayer, value: 10n ** 18n })
    await jobAlone(shop)
    await shop.expectSold(nb)
  })
})
