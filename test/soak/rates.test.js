// Each flood is a bounded loop against this file's own stack. The limiter's clock stands still unless a test moves it.
import { randomBytes } from 'node:crypto'
import { holderMessage } from '@postern/capabilities/ids'
import { read } from '@postern/functions/settings'
import { Limiter } from '@postern/service/rate/limiter'
import { parse } from '@ucanto/principal/ed25519'
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { buyPass, offerPass, proveTicket, redeem } from '../support/passes.js'
import { payerOnly, submit, transfersTo } from '../support/purchases.js'
import { person } from '../support/sdk.js'
import { startService, startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { inSeconds, NOTES, newBuyer, newKey, newWallet, openWire, refusalOf } from '../support/wire.js'
import { authorizationIn, outcomeOf, paying, payloadFor, present, urlOf, withId } from '../support/x402.js'

const DAY = 86_400
const LIMITS =
  'intents=2,authorizations=3,refusals=10,proofs=3,reads=20,bytes=100000,records=3,schemas=2,passes=1'

let stack, other, wire, otherWire, publisher, record, clock
let now = Math.ceil(inSeconds(0) / DAY) * DAY

beforeAll(async () => {
  clock = vi.spyOn(Limiter.prototype, 'now').mockImplementation(() => now)
  stack = await startStack({ settings: { POSTERN_RATE_LIMITS: LIMITS } })
  other = await startService(stack.settings)
  wire = await openWire(stack.url)
  otherWire = await openWire(other.url)
  publisher = await wire.newPublisher()
  record = await wire.publish(publisher, 'flooded')
})
beforeEach(() => {
  now = (Math.floor(now / DAY) + 1) * DAY
})
afterAll(async () => {
  clock.mockRestore()
  await other.stop()
  await stack.stop()
})

const nameOf = (call) =>
  call.then(
    ({ status = 'ok' }) => status,
    ({ name }) => name,
  )
const times = (count, name) => Array(count).fill(name)
async function repeat(count, ask) {
  const answers = []
  for (let i = 0; i < count; i++) answers.push(await ask(i))
  return answers
}

const itemsOf = async (kind) => (await tableItems(stack)).filter(({ pk }) => pk.startsWith(`${kind}#`))

const intend = async (wallet, at = wire) =>
  at.register({ ...(await wire.offer(payerOnly(wallet), record)), selfPay: true })

async function pay(buyer) {
  const nb = await wire.offer(buyer, record)
  while ((await wire.register(nb)).status === 'pending');
  return buyer
}

test('a wallet that leaves intents unpaid is stopped at every instance, and nobody else is', async () => {
  const { wallet } = await newBuyer(stack)
  const offers = await repeat(7, async () => ({
    ...(await wire.offer(payerOnly(wallet), record)),
    selfPay: true,
  }))
  // Each instance takes four on trust.
  expect(await repeat(7, (i) => nameOf(wire.register(offers[i])))).toEqual([
    ...times(6, 'pending'),
    'RateLimited',
  ])
  expect(await repeat(5, () => nameOf(intend(wallet, otherWire)))).toEqual([
    ...times(4, 'pending'),
    'RateLimited',
  ])
  expect((await refusalOf(intend(wallet))).details).toEqual({ rate: 'intents', limit: 2, retryAfter: 5 })

  const counters = await itemsOf('rate')
  expect(JSON.stringify(counters)).not.toContain(wallet.address.slice(2, 12).toLowerCase())
  await pay(await newBuyer(stack))
  expect(await itemsOf('rate')).toEqual(counters)

  // What is recorded can be followed, and money that moved unrecorded is never turned away.
  expect(await nameOf(wire.register(offers[5]))).toBe('pending')
  await submit(stack, offers[6])
  expect(await nameOf(wire.register(offers[6]))).toBe('paid')

  await submit(stack, offers[5])
  expect(await nameOf(otherWire.register(offers[5]))).toBe('paid')
  expect(await repeat(2, () => nameOf(intend(wallet)))).toEqual(['pending', 'RateLimited'])
})

test('renewing an intent counts, and a refusal does not say that it is unpaid', async () => {
  const buyer = payerOnly((await newBuyer(stack)).wallet)
  const renew = async (seconds) =>
    wire.register({
      ...(await wire.offer(buyer, record, { validBefore: String(inSeconds(seconds)) })),
      selfPay: true,
    })
  await renew(600)
  await repeat(5, () => intend(buyer.wallet))
  expect(await nameOf(renew(900))).toBe('PurchaseInProgress')
  now += 600
  expect(await nameOf(renew(900))).toBe('pending')
})

test('a payment that is not sponsored leaves its wallet room to send it itself', async () => {
  const stingy = await startService({ ...stack.settings, POSTERN_MIN_SPONSORED_PRICE: '999000000' })
  onTestFinished(stingy.stop)
  const at = await openWire(stingy.url)
  const { wallet } = await newBuyer(stack)
  const sponsored = async (buyer, terms) => nameOf(at.register(await wire.offer(buyer, record, terms)))
  expect(await repeat(7, () => sponsored(payerOnly(wallet)))).toEqual(times(7, 'NotSponsored'))

  const renewing = payerOnly(wallet)
  await wire.register({ ...(await wire.offer(renewing, record)), selfPay: true })
  await repeat(3, () => sponsored(renewing, { validBefore: String(inSeconds(900)) }))
  expect(await repeat(3, () => nameOf(intend(wallet, at)))).toEqual(['pending', 'pending', 'RateLimited'])
})

test('a purchase that is limited ends with its wait, and keeps the time to retry', async () => {
  const buyer = await person(stack, { funds: 1_000_000n })
  await repeat(6, () => intend(buyer.wallet))
  const buying = () => buyer.consume.purchase(record.resource, { maxPrice: '1usdc', wait: 3000 })
  await expect(buying()).rejects.toMatchObject({
    name: 'PurchasePending',
    message: expect.stringContaining('unpaid purchases a wallet'),
    details: { retryAfter: 5 },
  })
  expect(buyer.invoked('consume/register')).toHaveLength(1)
  now += 600
  expect(await buying()).toMatchObject({ outcome: 'paid' })
})

test("a flood of worthless payments is turned away unstored, and uses up nobody's allowance", async () => {
  const victim = await newBuyer(stack)
  const url = urlOf(stack, record)
  const regular = (await newBuyer(stack, BigInt(record.price))).wallet
  expect(await outcomeOf(paying(regular)(url))).toBe(record.content)
  const forged = async () =>
    wire.register(await wire.offer(payerOnly(newWallet()), record, { from: victim.wallet.address }))
  expect(await repeat(12, () => nameOf(forged()))).toEqual([
    ...times(10, 'InvalidPaymentSignature'),
    ...times(2, 'RateLimited'),
  ])
  expect(await nameOf(intend(newWallet()))).toBe('RateLimited')

  const nonces = await itemsOf('nonce')
  const turnedAway = await paying(newWallet())(url)
  expect([turnedAway.status, turnedAway.headers.get('retry-after')]).toEqual([429, '60'])
  expect(await itemsOf('nonce')).toEqual(nonces)

  await pay(victim)
  expect(await outcomeOf(paying((await newBuyer(stack)).wallet)(url))).toBe(record.content)
  // These have paid with all that they had.
  expect(await outcomeOf(paying(regular)(url))).toBe(record.content)
  expect(await nameOf(intend(regular))).toBe('AlreadyPaid')
  const early = await wire.offer(await newBuyer(stack, BigInt(record.price)), record)
  await submit(stack, early)
  expect(await nameOf(wire.register(early))).toBe('paid')
  // A client's question about a nonce is answered at once.
  const question = await wire.offer(payerOnly(newWallet()), record, { validBefore: '0' })
  expect(await nameOf(wire.register(question))).toBe('InvalidValidity')
})

test("a wallet's x402 authorizations are limited, and copies of them do not count", async () => {
  const { wallet } = await newBuyer(stack)
  const url = urlOf(stack, record)
  const payload = await payloadFor(wallet, url)
  expect(await repeat(5, () => outcomeOf(present(url, payload)))).toEqual([
    record.content,
    ...times(4, '402 AuthorizationSpent'),
  ])
  expect(await repeat(3, () => outcomeOf(paying(wallet)(url)))).toEqual([
    ...times(2, record.content),
    '429 RateLimited',
  ])
  now += 60
  expect(await outcomeOf(paying(wallet)(url))).toBe(record.content)
  expect(await stack.balanceOf(wallet.address)).toBe(1_000_000n - BigInt(record.price))
})

test('a public authorization that a watcher repeats beside an identifier does not shut its wallet out', async () => {
  const { wallet } = await newBuyer(stack)
  const url = urlOf(stack, record)
  const payload = withId(await payloadFor(wallet, url), crypto.randomUUID())
  await submit(stack, { authorization: authorizationIn(payload) })
  expect(await repeat(5, () => outcomeOf(present(url, payload)))).toEqual([
    ...times(4, '402 AuthorizationSpent'),
    '429 RateLimited',
  ])
  expect(await outcomeOf(paying(wallet)(url))).toBe(record.content)
})

test('failing proofs are limited, and a claim and a ticket of the flooded groups go through', async () => {
  const pass = await offerPass(wire, publisher, 'one', { tickets: 1 })
  const ticket = await proveTicket(wire, await buyPass(stack, wire, pass), pass, 0)
  const buyer = await pay(await newBuyer(stack))
  const claim = await wire.prove(buyer, record)
  const anyPoints = () => Array.from({ length: 8 }, () => String(randomBytes(4).readUInt32BE() + 1))
  const forge = (nb, key, points) => ({
    ...nb,
    proof: { ...nb.proof, message: String(holderMessage(key.did())), points },
  })
  const claimAs = (key, points = anyPoints()) => wire.call(key, 'consume/claim', forge(claim, key, points))
  const LIMITED = [...times(3, 'InvalidProof'), ...times(2, 'RateLimited')]

  // A key or a proof that has failed too often is not looked at again, even if it would verify.
  expect(await repeat(5, () => nameOf(claimAs(buyer.holder)))).toEqual(LIMITED)
  expect(await nameOf(wire.call(buyer.holder, 'consume/claim', claim))).toBe('RateLimited')
  now += 60
  expect(await repeat(5, async () => nameOf(claimAs(await newKey(), claim.proof.points)))).toEqual(LIMITED)
  expect(await nameOf(wire.call(buyer.holder, 'consume/claim', claim))).toBe('RateLimited')
  now += 60

  const holder = await newKey()
  async function redeemForged() {
    const key = await newKey()
    return redeem(wire, { key, nb: forge(ticket.nb, key, anyPoints()) }, record, holder)
  }
  expect(await repeat(5, async () => nameOf(claimAs(await newKey())))).toEqual(LIMITED)
  expect(await repeat(5, () => nameOf(redeemForged()))).toEqual(LIMITED)
  const counters = await itemsOf('rate')
  await wire.call(buyer.holder, 'consume/claim', claim)
  await redeem(wire, ticket, record, holder)
  for (const key of [buyer.holder, holder]) expect(await wire.read(key, record)).toBe(record.content)
  expect(await itemsOf('rate')).toEqual(counters)
})

test('reads that ask the chain are limited across instances, and other requests are not', async () => {
  const path = `/balances/${newWallet().address}`
  const statusAt = ({ url }) => fetch(url + path).then(({ status }) => status)
  expect(await repeat(21, () => statusAt(stack))).toEqual([...times(20, 200), 429])
  // The other instance learns of it with its first report.
  expect(await repeat(11, () => statusAt(other))).toEqual([...times(10, 200), 429])
  now += 45
  const refused = await fetch(stack.url + path)
  expect(refused.headers.get('retry-after')).toBe('15')
  expect((await refused.json()).error).toMatchObject({ name: 'RateLimited', retryAfter: 15 })
  expect((await wire.get('/health')).ok).toBe(true)
  await pay(await newBuyer(stack))
  now += 15
  expect(await statusAt(stack)).toBe(200)
})

test("a publisher's day is limited at every instance, until the operator admits them", async () => {
  const eager = await wire.newPublisher({ title: { '@type': 'string' } })
  const { key, schema } = eager
  const register = (name, definition = NOTES) => otherWire.call(key, 'schema/register', { name, definition })
  const upload = (names, more) =>
    otherWire.call(key, 'publish/upload', {
      schema,
      price: '0',
      records: names.map((name) => ({ name, fields: { title: name } })),
      ...more,
    })
  const rateOf = async (call) => (await refusalOf(call)).details.rate

  await register('second')
  await register('second')
  expect((await refusalOf(register('third'))).details).toEqual({ rate: 'schemas', limit: 2, retryAfter: DAY })
  await offerPass(wire, eager, 'first')
  await offerPass(wire, eager, 'first', { price: '600000' })
  expect(await rateOf(offerPass(otherWire, eager, 'second'))).toBe('passes')

  // Neither a dry run nor an unchanged record counts.
  await upload(['a', 'b'], { dryRun: true })
  await upload(['a', 'b'])
  await upload(['a', 'b', 'c'])
  expect(await rateOf(upload(['d']))).toBe('records')
  expect(await nameOf(upload(['d', 'e', 'f', 'g']))).toBe('LimitExceeded')
  expect((await wire.get(`/records?schema=${schema}&owner=${eager.did}`)).records).toHaveLength(3)

  await wire.publish(publisher, 'another publisher')
  await wire.call(parse(stack.settings.POSTERN_SERVICE_KEY), 'operator/admit', {
    publisher: eager.did,
    admitted: true,
  })
  await upload(['d', 'e', 'f', 'g'])
  await register('third')
})

test("a publisher's bytes count when they are announced, and not again once they are stored", async () => {
  const { key, schema } = await wire.newPublisher()
  const stage = (name, size, at = wire) => nameOf(at.stage(key, { schema, name, content: 'x'.repeat(size) }))
  expect(await stage('too large', 100_001)).toBe('LimitExceeded')
  expect(await repeat(2, () => stage('large', 70_000))).toEqual(['ok', 'ok'])
  expect(await repeat(2, (i) => stage(`small ${i}`, 1, otherWire))).toEqual(['ok', 'RateLimited'])
})

test('the SDK waits out a receipt that says RateLimited, and a 429 while it follows a payment, and pays once', async () => {
  // It soon says that a payment is pending. The other tests need instances that wait for theirs.
  const hasty = await startService({ ...stack.settings, POSTERN_WAIT_MILLISECONDS: '1000' })
  onTestFinished(() => hasty.stop())
  const hastyWire = await openWire(hasty.url)
  const there = { ...stack, url: hasty.url }
  const [names, waits] = [[], []]
  const buyer = await person(there, {
    funds: 1_000_000n,
    async via({ can }, send) {
      if (
        can === 'consume/status' &&
        (await stack.chain.getTxpoolStatus()).pending > 0 &&
        waits.push(can) === 1
      ) {
        await stack.chain.setAutomine(true)
        await stack.chain.mine({ blocks: 1 })
        return new Response('', { status: 429, headers: { 'retry-after': '1' } })
      }
      const response = await send()
      if (can !== 'consume/register') return response
      names.push(hasty.logs.findLast(({ what }) => what === can).outcome)
      now += 1
      return response
    },
  })
  await repeat(6, () => intend(buyer.wallet, hastyWire))
  now += 599
  await stack.chain.setAutomine(false)
  expect(await buyer.consume.purchase(record.resource, { maxPrice: 1_000_000n })).toMatchObject({
    outcome: 'paid',
  })
  expect([names, waits]).toEqual([['RateLimited', 'ok'], ['consume/status']])
  const transfers = await transfersTo(stack, record.payTo)
  expect(transfers.filter(({ args }) => args.from === buyer.wallet.address)).toHaveLength(1)
})

test('the setting names limits or turns them off, and refuses anything else', () => {
  const limitsIn = (text) => read({ POSTERN_RATE_LIMITS: text }, 'POSTERN_RATE_LIMITS')
  expect(limitsIn('records=7, bytes=off')).toEqual({ records: 7, bytes: Number.POSITIVE_INFINITY })
  expect(new Set(Object.values(limitsIn('off')))).toEqual(new Set([Number.POSITIVE_INFINITY]))
  for (const text of ['record=7', 'records', 'records=0', 'records=1=2', 'records=1e3'])
    expect(() => limitsIn(text)).toThrow('POSTERN_RATE_LIMITS is wrong')
})
