import { transferCall } from '@postern/capabilities/token'
import { createSIWxClientExtension } from '@x402/extensions/sign-in-with-x'
import { wrapFetchWithPayment } from '@x402/fetch'
import { encodeFunctionData } from 'viem'
import { describe, expect, test } from 'vitest'
import { smartWallet } from '../support/contracts.js'
import { HANG_UP, rpcResult } from '../support/proxies.js'
import { membersOf, payerOnly, salesOf, submit, transfersTo, until } from '../support/purchases.js'
import { PATIENT, PRICE, useShops } from '../support/shop.js'
import { newWallet, refusalOf } from '../support/wire.js'
import {
  authorizationIn,
  clientOf,
  copyOf,
  outcomeOf,
  paying,
  payloadFor,
  present,
  receiptIn,
  urlOf,
  withId,
} from '../support/x402.js'

const openShop = useShops()
const WAITING = { ...PATIENT, POSTERN_WAIT_MILLISECONDS: '20000' }
const COPY = '402 AuthorizationSpent'
const ID = 'pay_0123456789abcdef'

async function openStall(settings = WAITING) {
  const shop = await openShop(settings)
  const { stack, record, wallet, publisher } = shop
  const another = async () => shop.wire.publish({ ...publisher, payTo: record.payTo }, `${record.name} again`)
  return Object.assign(shop, {
    at: urlOf(shop, record),
    other: async () => urlOf(shop, await another()),
    buy: (service = shop) => outcomeOf(paying(wallet)(urlOf(service, record))),
    charges: async () => (await transfersTo(stack, record.payTo)).length,
    pooled: () => until(async () => (await shop.chain.getTxpoolStatus()).pending > 0),
  })
}

/** Someone else sends an authorization, with a fee that goes before the relayer's, and it is not mined yet. */
async function sendElsewhere({ chain, stack }, payload) {
  const { address } = newWallet()
  await Promise.all([chain.impersonateAccount({ address }), chain.setBalance({ address, value: 10n ** 18n })])
  const data = encodeFunctionData(transferCall(authorizationIn(payload)))
  const fees = { gas: 300_000n, maxFeePerGas: 10n ** 12n, maxPriorityFeePerGas: 10n ** 11n }
  await chain.sendTransaction({ account: address, to: stack.usdc, data, ...fees })
}

const asksPending = ({ name, input }) => name === 'eth_call' && input[1] === 'pending'
const UNUSED = rpcResult(`0x${'0'.repeat(64)}`)

describe('a wallet pays once and is served', () => {
  test('after five tries at once on two instances, as a sale that joins no group', async () => {
    const shop = await openStall()
    const second = await shop.instance()
    const tries = [shop, second, shop, second, shop].map((service) =>
      paying(shop.wallet)(urlOf(service, shop.record)),
    )
    const answers = await Promise.all(tries)
    expect(await Promise.all(answers.map(outcomeOf))).toEqual(Array(5).fill(shop.record.content))
    const [{ transactionHash: transaction }, ...more] = await transfersTo(shop.stack, shop.record.payTo)
    expect([more, await shop.sent(), await membersOf(shop.wire, shop.record)]).toEqual([[], 1, []])
    const receipts = answers.map(receiptIn)
    expect(receipts).toMatchObject(Array(5).fill({ success: true, transaction, payer: shop.wallet.address }))
    expect(receipts.map(({ amount }) => amount).sort()).toEqual(['0', '0', '0', '0', String(PRICE)])
    expect(await salesOf(shop.wire, shop.publisher)).toMatchObject([{ transaction, amount: String(PRICE) }])
  })

  test('after a time-out, which is never told as "not paid"', async () => {
    const shop = await openStall(PATIENT)
    await shop.chain.setAutomine(false)
    expect([await shop.buy(), await shop.buy()]).toEqual(Array(2).fill('503 PurchasePending'))
    await shop.mine()
    expect([await shop.buy(), await shop.charges()]).toEqual([shop.record.content, 1])
  })

  test('as a smart wallet that has no money left, and not by a forged signature', async () => {
    const shop = await openStall()
    const wallet = await smartWallet(shop.stack, newWallet())
    expect(await outcomeOf(paying(wallet)(shop.at))).toBe('402 InsufficientFunds')
    await shop.stack.fund(wallet.address, PRICE)
    for (const _ of [1, 2]) expect(await outcomeOf(paying(wallet)(shop.at))).toBe(shop.record.content)
    const forger = { ...wallet, signTypedData: newWallet().signTypedData }
    expect(await outcomeOf(paying(forger)(shop.at))).toBe('402 InvalidPaymentSignature')
  })

  test('when it has paid through consume/register, or the other way round', async () => {
    const shop = await openStall()
    const nb = await shop.offer()
    expect((await shop.register(nb)).status).toBe('paid')
    expect([await shop.buy(), await shop.charges()]).toEqual([shop.record.content, 1])

    const wallet = newWallet()
    await shop.stack.fund(wallet.address, 2n * PRICE)
    await paying(wallet)(shop.at)
    expect((await refusalOf(shop.register(await shop.offer(payerOnly(wallet))))).name).toBe('AlreadyPaid')
    expect([await shop.charges(), await membersOf(shop.wire, shop.record)]).toEqual([2, [nb.commitment]])
  })

  test.each(['x402', 'consume/register'])(
    'when %s is overtaken by the other just before it records',
    async (slow) => {
      const shop = await openStall()
      const fast = await shop.instance()
      const nb = await shop.offer()
      const [first, second] =
        slow === 'x402'
          ? [shop.buy, () => fast.register(nb)]
          : [() => shop.register(nb), () => shop.buy(fast)]
      let overtaken
      shop.rule = async ({ name }) => {
        if (name !== 'PutItem purchase' || overtaken) return
        overtaken = second()
        await overtaken
      }
      const outcome = await first().catch(({ name }) => name)
      expect([outcome, await shop.charges()]).toEqual([
        slow === 'x402' ? shop.record.content : 'AlreadyPaid',
        1,
      ])
    },
  )
})

describe('what a watcher can copy opens nothing, here or at a record of the same price', () => {
  test('an authorization that paid, or that signed in', async () => {
    const shop = await openStall()
    const other = await shop.other()
    for (const _ of ['pays', 'signs in']) {
      const payload = await payloadFor(shop.wallet, shop.at)
      expect(await outcomeOf(present(shop.at, payload))).toBe(shop.record.content)
      for (const url of [shop.at, other]) expect(await outcomeOf(present(url, payload))).toBe(COPY)
    }
    expect(await shop.charges()).toBe(1)
  })

  test("one that is in the pool, while its payer's own request is served", async () => {
    const shop = await openStall()
    const other = await shop.other()
    await shop.chain.setAutomine(false)
    const payload = await payloadFor(shop.wallet, shop.at)
    const own = outcomeOf(present(shop.at, payload))
    await shop.pooled()
    shop.rule = (call) => (asksPending(call) ? UNUSED : undefined)
    for (const url of [shop.at, other]) expect(await outcomeOf(present(url, withId(payload, ID)))).toBe(COPY)
    await shop.mine()
    expect(await own).toBe(shop.record.content)
  })

  test('one that consume/register has recorded, and that its buyer has yet to send', async () => {
    const shop = await openStall()
    const other = await shop.other()
    const nb = { ...(await shop.offer()), selfPay: true }
    await shop.register(nb)
    for (const url of [other, shop.at])
      expect(await outcomeOf(present(url, await copyOf(nb.authorization, url)))).toBe(COPY)
    expect(await shop.sent()).toBe(0)
  })

  test('one that another service has sent, whether it is pending or mined', async () => {
    const shop = await openStall()
    const other = await shop.other()
    await shop.buy()
    await shop.chain.setAutomine(false)
    for (const isMined of [false, true]) {
      for (const url of [shop.at, other]) {
        const payload = withId(await payloadFor(shop.wallet, url), crypto.randomUUID())
        await sendElsewhere(shop, payload)
        if (isMined) await shop.mine()
        for (const _ of [1, 2]) expect(await outcomeOf(present(url, payload))).toBe(COPY)
      }
    }
    expect(await shop.sent()).toBe(1)
  })

  test('one that is pending where our node cannot see it, and is mined first', async () => {
    const shop = await openStall()
    await shop.chain.setAutomine(false)
    const payload = await payloadFor(shop.wallet, shop.at)
    const answer = outcomeOf(present(shop.at, payload))
    await shop.pooled()
    await sendElsewhere(shop, payload)
    await shop.mine()
    expect(await answer).toBe(COPY)
    // If it was the payer's own request, and a stranger only ran ahead of the relayer, signing again costs nothing.
    expect([await shop.buy(), await shop.charges()]).toEqual([shop.record.content, 1])
  })

  test('a sign-in that reaches the chain within a block of its arrival', async () => {
    const shop = await openStall()
    await shop.buy()
    const slow = await shop.instance({ POSTERN_BLOCK_MILLISECONDS: '2000' })
    const payload = await payloadFor(shop.wallet, shop.at)
    shop.calls.length = 0
    const answer = outcomeOf(present(urlOf(slow, shop.record), payload))
    await until(() => shop.calls.some(({ name }) => name === 'BatchGetItem purchase'))
    await new Promise((resolve) => setTimeout(resolve, 200))
    await submit(shop.stack, { authorization: authorizationIn(payload) })
    expect(await answer).toBe(COPY)
  })

  test('one that the wallet gave to somebody else, or on a chain that does not answer', async () => {
    const shop = await openStall()
    await shop.buy()
    const signIn = async (terms) => outcomeOf(present(shop.at, await payloadFor(shop.wallet, shop.at, terms)))
    expect(await signIn({ payTo: newWallet().address })).toBe('402 WrongRecipient')
    expect(await signIn({ amount: '1' })).toBe('402 WrongAmount')
    expect(await signIn({ maxTimeoutSeconds: 100_000 })).toBe('402 InvalidValidity')
    shop.rule = (call) => (asksPending(call) ? HANG_UP : undefined)
    expect(await signIn()).toBe('503 ServiceUnavailable')
  })
})

describe('the extension', () => {
  test('payment-identifier lets the very same request be repeated, for its record only', async () => {
    const shop = await openStall()
    const other = await shop.other()
    const payload = await payloadFor(shop.wallet, shop.at)
    for (const _ of [1, 2])
      expect(await outcomeOf(present(shop.at, withId(payload, ID)))).toBe(shop.record.content)
    expect(await outcomeOf(present(shop.at, withId(payload, `${ID}x`)))).toBe(COPY)
    expect(await outcomeOf(present(other, withId(payload, ID)))).toBe(COPY)
    const fresh = withId(await payloadFor(shop.wallet, other), ID)
    expect([await outcomeOf(present(other, fresh)), await shop.charges()]).toEqual(['409 PaymentIdReused', 1])
  })

  test('sign-in-with-x serves a buyer with no authorization, once and at one URL', async () => {
    const shop = await openStall()
    const other = await shop.other()
    const sent = []
    const spy = (request) => sent.push(Object.fromEntries(request.headers)) && fetch(request)
    const as = (wallet, send = spy) =>
      wrapFetchWithPayment(
        send,
        clientOf(wallet).registerExtension(createSIWxClientExtension({ signers: [wallet] })),
      )
    await as(shop.wallet)(other)
    sent.length = 0
    for (const _ of [1, 2]) expect(await outcomeOf(as(shop.wallet)(shop.at))).toBe(shop.record.content)
    expect([sent.filter((headers) => headers['payment-signature']).length, await shop.charges()]).toEqual([
      1, 2,
    ])
    expect(await outcomeOf(fetch(shop.at, { headers: sent.at(-1) }))).toBe('402 InvalidSignIn')

    const diverted = (url) => (request) =>
      fetch(request.headers.has('sign-in-with-x') ? url : shop.at, { headers: request.headers })
    const signsOnly = (send) => (request) =>
      request.headers.has('payment-signature') ? new Response('no sign-in') : send(request)
    expect(await outcomeOf(as(shop.wallet, signsOnly(diverted(other)))(shop.at))).toBe('no sign-in')
    const forger = { ...shop.wallet, signMessage: newWallet().signMessage }
    expect(await outcomeOf(as(forger, signsOnly(fetch))(shop.at))).toBe('no sign-in')
  })
})

test('a HEAD never pays, and nothing is paid past the gas budget', async () => {
  const shop = await openStall({ ...WAITING, POSTERN_DAILY_GAS_BUDGET: '1' })
  const head = await present(shop.at, await payloadFor(shop.wallet, shop.at), { method: 'HEAD' })
  expect([head.status, await shop.buy(), await shop.charges()]).toEqual([402, '503 NotSponsored', 0])
})
