import assert from 'node:assert/strict'
import { rpc } from '@postern/local/chain/rpc'
import { createSeed, walletOf } from 'postern'
import { openWire } from '../../test/support/wire.js'
import { intoBlock } from '../support/blocks.js'
import { figure } from '../support/figures.js'
import { commandFor, node, program, spawnStack, temporaryFolder } from '../support/processes.js'
import { interleaved } from '../support/sampling.js'

export const title = 'a whole buy in a new process, with one-second blocks'

const ROUNDS = 9
const PHASES = {
  starting: 'starting, connecting and deriving keys',
  checking: 'checking for an earlier purchase',
  paying: 'paying, and waiting for the block',
  proving: 'proving',
  claiming: 'claiming',
  fetching: 'fetching',
}

export async function measure(keep) {
  const stack = keep(await spawnStack({ settings: { POSTERN_BLOCK_MILLISECONDS: '1000' } }))
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  const seed = createSeed()
  const postern = await commandFor(keep(await temporaryFolder()).path('home'), stack)
  for (const { address } of [await walletOf(seed), postern]) await stack.fund(address, 100_000_000n)
  await rpc(stack.rpcUrl, 'evm_setIntervalMining', 1)

  async function newRecord(round) {
    const record = await wire.publish(publisher, crypto.randomUUID())
    await intoBlock(stack, round, ROUNDS)
    return record
  }

  async function sdk(round) {
    const { resource, content } = await newRecord(round)
    const input = JSON.stringify({ service: stack.url, seed, resource })
    const { stdout, ms } = await node([program('buy')], { input })
    const { began, ended, outcome, text } = JSON.parse(stdout)
    assert.deepEqual([outcome, text], ['paid', content])
    const spans = Object.keys(PHASES).map((phase, i, all) => [
      phase,
      (began[all[i + 1]] ?? ended) - began[phase],
    ])
    return { ...Object.fromEntries(spans), whole: ms }
  }

  async function command(round) {
    const { resource, content } = await newRecord(round)
    const { stdout, ms, megabytes } = await postern('consume', 'buy', resource, '--yes')
    assert.equal(stdout, content)
    return { ms, megabytes }
  }

  const times = await interleaved({ rounds: ROUNDS, warmUp: 1 }, { sdk, command })
  return [
    ...Object.entries(PHASES).map(([phase, what]) => figure(what, times.sdk[phase], 'ms')),
    figure('the whole, from start to exit', times.sdk.whole, 'ms'),
    figure('postern consume buy', times.command.ms, 'ms'),
    figure('postern consume buy', times.command.megabytes, 'MB'),
  ]
}
