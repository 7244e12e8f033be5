import assert from 'node:assert/strict'
import { rpc } from '@postern/local/chain/rpc'
import { connect, createSeed, walletOf } from 'postern'
import { newWallet, openWire } from '../../test/support/wire.js'
import { paying, receiptIn, urlOf } from '../../test/support/x402.js'
import { intoBlock } from '../support/blocks.js'
import { beside, faster, within } from '../support/figures.js'
import { spawnServer, spawnStack } from '../support/processes.js'
import { interleaved, mean, timed } from '../support/sampling.js'

export const title = 'from request to content, beside a stock x402 server, with one-second blocks'

const ROUNDS = 21
const TICKETS = 100
const [PRICE, CONTENT] = ['10000', 'High water at noon']
/** The tuned peer looks at the chain as often as Postern does between blocks, and not at viem's own pace. */
const POLL_MILLISECONDS = 125

export async function measure(keep) {
  const stack = keep(await spawnStack({ blockSeconds: 1 }))
  const { rpcUrl } = stack
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  const terms = { token: wire.info.token, price: PRICE, payTo: publisher.payTo, content: CONTENT }
  async function startPeer(pollingInterval) {
    const facilitator = keep(await spawnServer('stock-x402', { rpcUrl, pollingInterval }))
    return keep(await spawnServer('stock-x402', { facilitatorUrl: facilitator.url, ...terms }))
  }
  const [peer, tunedPeer] = [await startPeer(), await startPeer(POLL_MILLISECONDS)]

  const [wallet, seed] = [newWallet(), createSeed()]
  // An empty payout address would cost its first payer more gas.
  for (const address of [wallet.address, (await walletOf(seed)).address, publisher.payTo])
    await stack.fund(address, 100_000_000n)
  const gasOf = async (hash) => Number((await rpc(rpcUrl, 'eth_getTransactionReceipt', hash)).gasUsed)

  const offer = { name: 'hundred', schema: publisher.schema, price: '1000000', tickets: TICKETS }
  const { pass } = await wire.call(publisher.key, 'pass/offer', offer)
  const holder = await connect({ service: stack.url, seed, proveAhead: false })
  const passGas = await gasOf((await holder.passes.buy(pass, { maxPrice: '1usdc' })).transaction)

  const newRecord = () => wire.publish(publisher, crypto.randomUUID(), { content: CONTENT, price: PRICE })
  const pay = paying(wallet)
  async function byX402(url, round) {
    await intoBlock(stack, round, ROUNDS)
    const { result, ms } = await timed(async () => {
      const response = await pay(url)
      assert.equal(await response.text(), CONTENT)
      return response
    })
    return { ms, gas: await gasOf(receiptIn(result).transaction) }
  }

  async function ticket() {
    const { resource } = await newRecord()
    await holder.passes.prepare(pass)
    const first = Number(await rpc(rpcUrl, 'eth_blockNumber'))
    const { ms } = await timed(async () => {
      const bought = await holder.consume.buy(resource, { maxPrice: 0n })
      assert.deepEqual([bought.purchase.outcome, await bought.text()], ['ticket', CONTENT])
    })
    await intoBlock(stack, 0, Number.POSITIVE_INFINITY)
    const last = Number(await rpc(rpcUrl, 'eth_blockNumber'))
    for (let number = first + 1; number <= last; number++)
      assert.equal(
        Number((await rpc(rpcUrl, 'eth_getBlockByNumber', `0x${number.toString(16)}`, false)).gasUsed),
        0,
      )
    return ms
  }

  const { stock, tuned, ours, ...times } = await interleaved(
    { rounds: ROUNDS, warmUp: 1, average: mean },
    {
      stock: (round) => byX402(`${peer.url}/${round}`, round),
      tuned: (round) => byX402(`${tunedPeer.url}/${round}`, round),
      ours: async (round) => byX402(urlOf(stack, await newRecord()), round),
      ticket,
    },
  )
  return [
    within(1, beside('through x402', ours.ms, 'ms', ['stock x402', stock.ms])),
    faster(5, beside('by a ticket whose proof is ready', times.ticket, 'ms', ['stock x402', stock.ms])),
    beside('through x402', ours.ms, 'ms', ['tuned x402', tuned.ms]),
    beside('by a ticket whose proof is ready', times.ticket, 'ms', ['tuned x402', tuned.ms]),
    beside('a record through x402', ours.gas, 'gas', ['stock x402', stock.gas]),
    within(
      1 / 50,
      beside(`a record, with a pass of ${TICKETS}`, passGas / TICKETS, 'gas', ['stock x402', stock.gas]),
    ),
  ]
}
