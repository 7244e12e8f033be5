// One stack for a file of payment tests, and for each test a service of its own whose calls the test can bend.
import { DeleteItemCommand, paginateScan } from '@aws-sdk/client-dynamodb'
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts'
import { afterAll, afterEach, beforeAll, expect } from 'vitest'
import { startProxies } from './proxies.js'
import { hurryRetries, membersOf, payerOnly, transfersTo, until } from './purchases.js'
import { startService, startStack } from './stack.js'
import { inSeconds, newWallet, openWire } from './wire.js'

export const PRICE = 250_000n

/** No lease ends, and no transaction is overdue, within a test. */
export const PATIENT = { POSTERN_PATIENCE_MILLISECONDS: '600000' }

/** Takes a test's unfinished purchases out of the job's way, and its transactions out of the pool. */
async function tidy({ dynamodb, table: TableName, chain }) {
  for await (const { Items } of paginateScan({ client: dynamodb }, { TableName, IndexName: 'work' })) {
    for (const { pk, sk } of Items) await dynamodb.send(new DeleteItemCommand({ TableName, Key: { pk, sk } }))
  }
  await chain.request({ method: 'anvil_dropAllTransactions' })
  await chain.setAutomine(true)
}

/**
 * Gives `openShop(settings)`: a service with a relayer of its own, a record on sale, and a wallet to buy it with.
 * By default it waits for nothing. Set `shop.rule` to bend its calls (see proxies.js); `shop.calls` lists them.
 */
export function useShops() {
  let stack
  let direct
  let publisher
  let running = []
  let records = 0
  beforeAll(async () => {
    stack = await startStack()
    direct = await openWire(stack.url)
    publisher = await direct.newPublisher()
    return hurryRetries()
  })
  afterEach(async () => {
    await Promise.all(running.map((part) => part.stop()))
    running = []
    await tidy(stack)
  })
  afterAll(() => stack.stop())

  return async function openShop(settings = {}) {
    const { chain } = stack
    const [relayerKey, wallet, payTo] = [generatePrivateKey(), newWallet(), newWallet().address.toLowerCase()]
    const relayer = privateKeyToAddress(relayerKey)
    await chain.setBalance({ address: relayer, value: 10n ** 18n })
    await stack.fund(wallet.address, 100n * PRICE)
    await direct.call(publisher.key, 'account/configure', { payTo })
    const record = await direct.publish({ ...publisher, payTo }, `record ${++records}`)

    const keep = (part) => running.push(part) && part
    const proxies = keep(
      await startProxies(stack.settings, (call) => {
        shop.calls.push(call)
        return shop.rule?.(call)
      }),
    )
    const own = {
      ...stack.settings,
      ...proxies.settings,
      POSTERN_RELAYER_KEY: relayerKey,
      POSTERN_PATIENCE_MILLISECONDS: '1',
      POSTERN_WAIT_MILLISECONDS: '0',
      ...settings,
    }

    /** Another instance on the same table and relayer. */
    async function instance(more = {}) {
      const service = keep(await startService({ ...own, ...more }))
      const wire = await openWire(service.url)
      const status = ({ resource, commitment, salt }) =>
        wire.call(publisher.key, 'consume/status', { resource, commitment, salt })
      /** Asks until the purchase is pending no more. */
      const outcome = (nb) => until(() => status(nb).then((report) => report.status !== 'pending' && report))
      return { ...service, wire, register: wire.register, status, outcome }
    }

    const shop = {
      ...(await instance()),
      instance,
      keep,
      stack,
      chain,
      publisher,
      record,
      wallet,
      relayer,
      calls: [],
      newBuyer: () => payerOnly(wallet),
      /** The chain's clock, which tests move ahead of the real one. */
      now: async () => Math.max(inSeconds(0), Number((await chain.getBlock()).timestamp)),
      offer: async (buyer = payerOnly(wallet), changes = {}) =>
        direct.offer(buyer, record, { validBefore: String((await shop.now()) + 1200), ...changes }),
      mine: (blocks = 1) => chain.mine({ blocks, interval: 0 }),
      async mineAt(time) {
        await chain.setNextBlockTimestamp({ timestamp: BigInt(time) })
        await chain.mine({ blocks: 1, interval: 0 })
      },
      reprice: (price) => direct.publish(publisher, record.name, { price, overwrite: true }),
      /** How many transactions of the relayer's are mined. */
      sent: () => chain.getTransactionCount({ address: relayer }),
      /** Expects that exactly these offers were paid and are in the group, once each. */
      async expectSold(...offers) {
        const sorted = (list) => list.map(String).sort()
        const transfers = await transfersTo(stack, payTo)
        expect(sorted(transfers.map(({ args }) => args.value))).toEqual(
          sorted(offers.map(({ authorization }) => authorization.value)),
        )
        expect(sorted(await membersOf(direct, record))).toEqual(
          sorted(offers.map(({ commitment }) => commitment)),
        )
      },
    }
    return shop
  }
}
