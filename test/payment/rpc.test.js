import { chainPresets } from '@postern/service/adapters/chain/presets'
import { domainSeparator, getAddress, toFunctionSelector, toHex } from 'viem'
import { describe, expect, test } from 'vitest'
import { HANG_UP, jsonAnswer, rpcError, rpcResult, startProxy } from '../support/proxies.js'
import { cancel, payerOnly, submit, until } from '../support/purchases.js'
import { PATIENT, useShops } from '../support/shop.js'
import { newWallet, refusalOf } from '../support/wire.js'

const openShop = useShops()
const selfPay = (nb) => ({ ...nb, selfPay: true })
const onChain = (rule) => (call) => call.server === 'chain' && rule(call)
const calling = (signature, { name, input }) =>
  name === 'eth_call' && input[0].data.startsWith(toFunctionSelector(signature))
const readsState = (call) => calling('authorizationState(address,bytes32)', call)

/** A selfPay purchase whose money has moved, and which the service has yet to look at. */
async function paidUnseen(shop) {
  const nb = await shop.offer()
  await shop.register(selfPay(nb))
  await submit(shop.stack, nb)
  return nb
}

/** An instance whose first RPC follows `shop.rule`, and whose second is sound. */
const withFallback = (shop, more) =>
  shop.instance({ POSTERN_RPC_URLS: `${shop.settings.POSTERN_RPC_URLS},${shop.stack.rpcUrl}`, ...more })

/** A node that has stopped at `block`. */
const stoppedAt = (block) =>
  onChain(async (call) => {
    const at = (tag) => (tag === 'latest' ? toHex(block) : tag)
    if (call.name === 'eth_getBlockByNumber') {
      if (BigInt(at(call.input[0])) > block) return rpcResult(null)
      const { result } = await call.json([at(call.input[0]), false])
      return rpcResult({ ...result, timestamp: toHex(Math.floor(Date.now() / 1000) - 600) })
    }
    return readsState(call) && BigInt(call.input[1]) > block && rpcError('header not found')
  })

const BROKEN = {
  'is down': onChain(() => HANG_UP),
  'answers 429': onChain(() => ({ status: 429, headers: {}, body: 'Too Many Requests' })),
  'limits the rate in its answer': onChain(() => rpcError('credits limited to 6000/sec', { code: -32012 })),
  'answers with a page': onChain(() => ({ status: 200, headers: {}, body: '<html>Maintenance</html>' })),
  'lacks the block': (call) => readsState(call) && rpcError('header not found'),
  'gives empty state': (call) => readsState(call) && rpcResult('0x'),
  'gives no logs': ({ name }) => name === 'eth_getLogs' && rpcResult([]),
  'lags, and blames the range': ({ name }) =>
    name === 'eth_getLogs' && rpcError('block range extends beyond current head block', { code: -32602 }),
  'lags, and speaks as if it had a cap': ({ name }) =>
    name === 'eth_getLogs' && rpcError('invalid block range params', { code: -32602 }),
  'gives no receipt': ({ name }) => name === 'eth_getTransactionReceipt' && rpcResult(null),
  "gives another fork's receipt": async (call) =>
    call.name === 'eth_getTransactionReceipt' &&
    rpcResult({ ...(await call.json()).result, blockHash: toHex(1, { size: 32 }) }),
}

test('a paid purchase stays pending, even past its expiry, while its only RPC is broken in any way', async () => {
  const shop = await openShop()
  const nb = await paidUnseen(shop)
  await shop.mineAt(Number(nb.authorization.validBefore) + 1)
  for (const [how, rule] of Object.entries(BROKEN)) {
    shop.rule = rule
    expect(await shop.status(nb), how).toEqual({ status: 'pending', note: expect.stringContaining('chain') })
    expect((await shop.runJob()).failed, how).toBeGreaterThan(0)
  }
  shop.rule = undefined
  await shop.runJob()
  await shop.expectSold(nb)
})

test('the next RPC is asked when the first is broken in any of those ways', async () => {
  const shop = await openShop()
  for (const [how, rule] of Object.entries(BROKEN)) {
    shop.rule = undefined
    const nb = await paidUnseen(shop)
    shop.rule = rule
    expect((await (await withFallback(shop)).status(nb)).status, how).toBe('paid')
  }
})

test('an RPC that has stopped following the chain leaves a purchase pending, or is passed over', async () => {
  const shop = await openShop()
  const nb = await paidUnseen(shop)
  shop.rule = stoppedAt((await shop.chain.getBlockNumber()) - 1n)
  expect(await shop.status(nb)).toEqual({ status: 'pending' })
  await shop.mineAt((await shop.now()) + 120)
  expect((await (await withFallback(shop)).status(nb)).status).toBe('paid')
})

test.each(['invalid API key', 'unknown error', 'request rejected: over rate limit'])(
  'a provider\'s own "%s" is not taken for a verdict on the transaction',
  async (message) => {
    const shop = await openShop(PATIENT)
    shop.rule = ({ name }) => name === 'eth_sendRawTransaction' && rpcError(message)
    const nb = await shop.offer()
    await (await withFallback(shop)).register(nb)
    await shop.mine()
    await shop.runJob()
    await shop.expectSold(nb)
  },
)

test('an RPC that refuses every first try for its rate only slows a purchase', async () => {
  const shop = await openShop(PATIENT)
  const nb = await shop.offer()
  await shop.wire.get('/health')
  const seen = new Set()
  shop.rule = onChain((call) => {
    const key = JSON.stringify([call.name, call.input])
    return !seen.has(key) && seen.add(key) && rpcError('over rate limit', { code: -32016, status: 429 })
  })
  await shop.register(nb)
  expect((await shop.outcome(nb)).status).toBe('paid')
  await shop.expectSold(nb)
})

test('an RPC that is down is an outage to a new buyer, and nothing is recorded', async () => {
  const shop = await openShop()
  const nb = await shop.offer()
  shop.rule = ({ name }) => name === 'eth_estimateGas' && rpcError('internal error')
  expect(await refusalOf(shop.register(nb))).toMatchObject({
    name: 'ServiceUnavailable',
    details: { dependency: 'chain' },
  })
  expect(await shop.status(nb)).toEqual({ status: 'unpaid' })
})

test('nodes that disagree about a mined transaction do not have it sent twice', async () => {
  const shop = await openShop({ POSTERN_CONFIRMATIONS: '3' })
  await shop.mine(2)
  const nb = await shop.offer()
  await (await shop.instance(PATIENT)).register(nb)
  await until(shop.sent)
  shop.rule = ({ name }) => name === 'eth_estimateGas' && rpcResult(toHex(90_000))
  await shop.runJob()
  expect(shop.calls.filter(({ name }) => name === 'PutItem relay')).toHaveLength(1)
})

test("a revert is understood when its reason is only in the error's data", async () => {
  const shop = await openShop()
  shop.rule = async (call) => {
    const error = call.name === 'eth_estimateGas' && (await call.json()).error
    return error && jsonAnswer({ error: { ...error, message: 'execution reverted' } })
  }
  const forged = await shop.offer(payerOnly({ ...shop.wallet, signTypedData: newWallet().signTypedData }))
  expect((await refusalOf(shop.register(forged))).name).toBe('InvalidPaymentSignature')
})

describe('log queries', () => {
  const widthOf = ({ input: [{ fromBlock, toBlock }] }) => Number(toBlock) - Number(fromBlock) + 1
  const queries = (shop) => shop.calls.filter(({ name }) => name === 'eth_getLogs')

  async function paidBetween(shop, before, after) {
    const nb = await shop.offer()
    await shop.register(selfPay(nb))
    if (before) await shop.mine(before)
    await submit(shop.stack, nb)
    if (after) await shop.mine(after)
    shop.calls.length = 0
    return nb
  }

  test('keep to the configured range, and go straight to a payment at either end', async () => {
    const shop = await openShop({ POSTERN_LOG_RANGE: '4' })
    for (const [before, after, count] of [
      [0, 20, 1],
      [20, 0, 2],
      [9, 10, 5],
    ]) {
      expect((await shop.status(await paidBetween(shop, before, after))).status).toBe('paid')
      expect(queries(shop).map(widthOf)).toEqual(Array(count).fill(4))
    }
  })

  test('narrow to what the provider allows', async () => {
    const shop = await openShop()
    const nb = await paidBetween(shop, 13, 13)
    const tooWide = rpcError('You can make eth_getLogs requests with up to a 5 block range.', { status: 400 })
    shop.rule = (call) => call.name === 'eth_getLogs' && widthOf(call) > 5 && tooWide
    expect((await shop.status(nb)).status).toBe('paid')
  })
})

test('a nonce that was used long ago and never recorded is traced as far as the RPC can show', async () => {
  const shop = await openShop({ POSTERN_LOG_RANGE: '4' })
  const [paid, cancelled] = [await shop.offer(), await shop.offer()]
  await submit(shop.stack, paid)
  await cancel(shop.stack, shop.wallet, cancelled)
  const used = await shop.chain.getBlockNumber()
  await shop.mine(90)
  const head = await shop.chain.getBlockNumber()
  const refusal = async (instance, nb) => (await refusalOf(instance.register(nb))).name
  const pruned = (call) => readsState(call) && BigInt(call.input[1]) < head && rpcError('missing trie node')

  shop.rule = pruned
  expect(await refusal(shop, paid)).toBe('AuthorizationUntraceable')
  expect(await refusal(await shop.instance({ POSTERN_LOG_RANGE: '10' }), cancelled)).toBe(
    'AuthorizationSpent',
  )

  shop.calls.length = 0
  shop.rule = (call) => shop.calls.some(pruned) && readsState(call) && HANG_UP
  expect(await refusal(shop, paid)).toBe('ServiceUnavailable')

  // An archive node, which the local chain is not.
  shop.rule = (call) =>
    readsState(call) && BigInt(call.input[1]) < used - 1n && rpcResult(toHex(0, { size: 32 }))
  expect((await shop.register(paid)).status).toBe('paid')
})

describe('an RPC is not trusted', () => {
  const otherChain = ({ name }) => name === 'eth_chainId' && rpcResult('0x1')

  test.each([
    ['on another chain', { POSTERN_CHAIN_ID: '8453' }, /leads to chain 31337, not 8453/],
    ['under another domain name', { POSTERN_TOKEN_NAME: 'USDC' }, /DOMAIN_SEPARATOR/],
    ['with no token at the address', { POSTERN_TOKEN_ADDRESS: newWallet().address }, /DOMAIN_SEPARATOR/],
  ])('%s', async (_, settings, words) => {
    const shop = await openShop(settings)
    const nb = await shop.offer()
    for (const offer of [nb, selfPay(nb)]) {
      expect(await refusalOf(shop.register(offer))).toMatchObject({
        name: 'ServiceUnavailable',
        message: expect.stringMatching(words),
      })
    }
    expect(await shop.status(nb)).toEqual({ status: 'unpaid' })
  })

  test('as a fallback either, and a sound one takes its place', async () => {
    const shop = await openShop()
    const nb = await paidUnseen(shop)
    const wrong = shop.keep(await startProxy('chain', shop.stack.rpcUrl, otherChain))
    const instance = await shop.instance({
      POSTERN_RPC_URLS: `${shop.settings.POSTERN_RPC_URLS},${wrong.url}`,
    })
    shop.rule = BROKEN['is down']
    expect(await instance.status(nb)).toEqual({
      status: 'pending',
      note: expect.stringContaining('chain 1,'),
    })
    shop.rule = undefined
    expect((await instance.status(nb)).status).toBe('paid')
  })
})

test('each preset is held against its own chain id and domain separator', async () => {
  const shop = await openShop()
  const unset = ['CHAIN_ID', 'TOKEN_ADDRESS', 'TOKEN_NAME', 'TOKEN_VERSION', 'CONFIRMATIONS']
  const PUBLISHED = {
    arbitrum: [42161, '0xaf88d065e77c8cC2239327C5EDb3A432268e5831', 'USD Coin'],
    'arbitrum-sepolia': [421614, '0x75faf114eafb1BDbe2F0316DF893fd58CE46AA4d', 'USD Coin'],
    base: [8453, '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913', 'USD Coin'],
    'base-sepolia': [84532, '0x036CbD53842c5426634e7929541eC2318f3dCF7e', 'USDC'],
  }
  expect(Object.keys(chainPresets)).toEqual(Object.keys(PUBLISHED))

  for (const [preset, [chainId, address, name]] of Object.entries(PUBLISHED)) {
    const { url } = await shop.instance({
      ...Object.fromEntries(unset.map((setting) => [`POSTERN_${setting}`, ''])),
      POSTERN_CHAIN: preset,
    })
    const accepts = async (id, domain) => {
      const separator = domainSeparator({
        domain: { version: '2', chainId, verifyingContract: address, ...domain },
      })
      shop.rule = (call) =>
        (call.name === 'eth_chainId' && rpcResult(toHex(id))) ||
        (calling('DOMAIN_SEPARATOR()', call) &&
          getAddress(call.input[0].to) === address &&
          rpcResult(separator))
      const { checks } = await (await fetch(`${url}/health`)).json()
      return checks.find((check) => check.name === 'chain').ok
    }
    expect(await accepts(1, { name }), preset).toBe(false)
    expect(await accepts(chainId, { name: 'USD//C' }), preset).toBe(false)
    expect(await accepts(chainId, { name }), preset).toBe(true)
  }
})
