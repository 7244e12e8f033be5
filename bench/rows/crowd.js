import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { rpc } from '@postern/local/chain/rpc'
import { newBuyer, newKey, openWire } from '../../test/support/wire.js'
import { intoBlock } from '../support/blocks.js'
import { beside, within } from '../support/figures.js'
import { spawnStack } from '../support/processes.js'
import { post, requestFor, resultIn } from '../support/requests.js'
import { interleaved, timed } from '../support/sampling.js'

export const title = '100 buyers at once, with one-second blocks'

const ROUNDS = 7

export async function measure(keep) {
  const stack = keep(await spawnStack({ settings: { POSTERN_BLOCK_MILLISECONDS: '1000' } }))
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  // Funding waits for its block, so the chain is slowed only afterwards.
  const buyers = []
  while (buyers.length < 100) buyers.push(await newBuyer(stack, 1_000_000_000n))
  await rpc(stack.rpcUrl, 'evm_setIntervalMining', 1)

  const requestOf = async (offer) =>
    requestFor(wire.invocation(await newKey(), 'consume/register', offer, { lifetimeInSeconds: 600 }))

  async function paid(request) {
    for (;;) {
      const { status, index } = await resultIn(await post(stack.url, request))
      if (status === 'paid') return index
      // As long as the SDK waits before it asks again.
      await sleep(1000)
    }
  }

  /** Buyers sign on machines of their own, so that is done before the clock starts. */
  const rush = (count) => async (round) => {
    const record = await wire.publish(publisher, `${count} buyers, round ${round}`)
    const requests = []
    for (const buyer of buyers.slice(0, count))
      requests.push(await requestOf(await wire.offer(buyer, record)))
    const before = await stack.balanceOf(record.payTo)
    await intoBlock(stack, round, ROUNDS)
    const { result: indexes, ms } = await timed(() => Promise.all(requests.map(paid)))
    assert.equal(new Set(indexes).size, count)
    assert.equal((await stack.balanceOf(record.payTo)) - before, BigInt(count * record.price))
    return ms
  }

  const { one, crowd } = await interleaved({ rounds: ROUNDS, warmUp: 1 }, { one: rush(1), crowd: rush(100) })
  return [within(5, beside('until all are paid', crowd, 'ms', ['one buyer alone', one]))]
}
