import { setTimeout as sleep } from 'node:timers/promises'
import { isPosternError } from '@postern/capabilities/errors'
import pMap from 'p-map'
import { privateKeyToAddress } from 'viem/accounts'
import { expect, onTestFinished, test } from 'vitest'
import { HANG_UP, startProxy } from '../support/proxies.js'
import { salesOf, soundMembersOf, transfersTo } from '../support/purchases.js'
import { startStack } from '../support/stack.js'
import { inSeconds, newBuyer, openWire } from '../support/wire.js'
import { startProcess } from './processes.js'

const BUYERS = 200
const PROCESSES = 4

test(`${BUYERS} buyers at once, through ${PROCESSES} processes of which one is killed, each pay once and join once`, async () => {
  const stack = await startStack({
    settings: { POSTERN_CONFIRMATIONS: '2', POSTERN_BLOCK_MILLISECONDS: '1000' },
  })
  onTestFinished(() => stack.stop())
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  const record = await wire.publish(publisher, 'hit')
  // Each wallet could pay four times over, so a second charge would go through.
  const buyers = await pMap(Array(BUYERS).keys(), () => newBuyer(stack, 4n * BigInt(record.price)), {
    concurrency: 1,
  })
  const offers = await pMap(buyers, (buyer) =>
    wire.offer(buyer, record, { validBefore: String(inSeconds(3600)) }),
  )

  // The victim dies at the worst moment: it has taken a nonce that everyone else's transactions wait behind.
  let broadcasts = 0
  const trap = await startProxy('chain', stack.rpcUrl, ({ name }) => {
    if (name === 'eth_sendRawTransaction' && ++broadcasts === 10) processes[0].child.kill('SIGKILL')
    return broadcasts >= 10 && HANG_UP
  })
  onTestFinished(() => trap.stop())
  const processes = await pMap(Array(PROCESSES).keys(), (i) =>
    startProcess({ ...stack.settings, ...(i === 0 && { POSTERN_RPC_URLS: trap.url }) }),
  )
  await stack.chain.setAutomine(false)
  await stack.chain.setIntervalMining({ interval: 1 })

  let cutOff = 0
  /** Repeats one request, at the next process each time, until it is paid. A refusal fails the test. */
  async function buy(nb, i) {
    for (let turn = i; ; turn++) {
      const report = await processes[turn % PROCESSES].wire.register(nb).catch((error) => {
        if (isPosternError(error) && error.name !== 'ServiceUnavailable') throw error
        if (turn === i) cutOff++
      })
      if (report?.status === 'paid') return report
      await sleep(1000)
    }
  }
  const reports = await Promise.all(offers.map(buy))
  expect((await processes[0].exit)[1]).toBe('SIGKILL')
  expect(cutOff).toBeGreaterThan(0)

  const transfers = await transfersTo(stack, record.payTo)
  expect(transfers.map(({ args }) => args.from).sort()).toEqual(
    buyers.map(({ wallet }) => wallet.address).sort(),
  )
  expect(await stack.balanceOf(record.payTo)).toBe(BigInt(BUYERS) * BigInt(record.price))
  const members = await soundMembersOf(wire, record)
  expect(members).toHaveLength(BUYERS)
  expect(reports.map(({ index }) => members[index])).toEqual(offers.map(({ commitment }) => commitment))
  expect((await salesOf(wire, publisher)).map(({ transaction }) => transaction).sort()).toEqual(
    transfers.map(({ transactionHash }) => transactionHash).sort(),
  )
  expect(await stack.runJob()).toMatchObject({ handled: 0, failed: 0 })

  // Each purchase that the victim was sending may cost a second transaction. No other should.
  const relayer = privateKeyToAddress(stack.settings.POSTERN_RELAYER_KEY)
  const sent = await stack.chain.getTransactionCount({ address: relayer })
  console.log({ sent, cutOff })
  expect(sent).toBeLessThanOrEqual(BUYERS + BUYERS / PROCESSES)
  expect(await stack.balanceOf(relayer)).toBe(0n)

  // The first and the last of those who began at the victim.
  for (const buyer of [buyers[0], buyers.at(-PROCESSES)]) {
    await wire.call(buyer.holder, 'consume/claim', await wire.prove(buyer, record))
    expect(await wire.read(buyer.holder, record)).toBe(record.content)
  }
})
