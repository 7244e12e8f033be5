import assert from 'node:assert/strict'
import { join } from 'node:path'
import { rpc } from '@postern/local/chain/rpc'
import { createSeed, walletOf } from 'postern'
import { root } from '../../scripts/files.js'
import { checkOut } from '../../test/compat/releases.js'
import { openWire } from '../../test/support/wire.js'
import { intoBlock } from '../support/blocks.js'
import { beside, figure, within } from '../support/figures.js'
import { commandFor, node, program, spawnStack, temporaryFolder } from '../support/processes.js'
import { interleaved, mean } from '../support/sampling.js'

export const title = 'a whole buy in a new process, with one-second blocks'

const ROUNDS = 9
const RELEASE = '7a87dbb'
const PHASES = {
  starting: 'starting, connecting and deriving keys',
  checking: 'checking for an earlier purchase',
  paying: 'paying, and waiting for the block',
  proving: 'what is left of the proof',
  claiming: 'claiming',
  fetching: 'fetching',
}

/** The stack and the command that are built in `checkout`, with a funded buyer. */
async function shopIn(keep, checkout, seed) {
  const stack = keep(await spawnStack({ settings: { POSTERN_BLOCK_MILLISECONDS: '1000' } }, checkout))
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  const home = keep(await temporaryFolder()).path('home')
  const postern = await commandFor(home, stack, join(checkout, 'dist/lib/postern.js'))
  for (const { address } of [await walletOf(seed), postern]) await stack.fund(address, 100_000_000n)
  await rpc(stack.rpcUrl, 'evm_setIntervalMining', 1)

  async function newRecord(round) {
    const record = await wire.publish(publisher, crypto.randomUUID())
    await intoBlock(stack, round, ROUNDS)
    return record
  }

  async function command(round) {
    const { resource, content } = await newRecord(round)
    const { stdout, ms, megabytes } = await postern('consume', 'buy', resource, '--yes')
    assert.equal(stdout, content)
    return { ms, megabytes }
  }
  return { service: stack.url, newRecord, command }
}

export async function measure(keep) {
  const seed = createSeed()
  const { service, newRecord, command } = await shopIn(keep, root, seed)
  const { command: released } = await shopIn(keep, checkOut(RELEASE), seed)

  async function sdk(round) {
    const { resource, content } = await newRecord(round)
    const { stdout, ms } = await node([program('buy')], {
      input: JSON.stringify({ service, seed, resource }),
    })
    const { began, ended, outcome, text } = JSON.parse(stdout)
    assert.deepEqual([outcome, text], ['paid', content])
    const spans = Object.keys(PHASES).map((phase, i, all) => [
      phase,
      (began[all[i + 1]] ?? ended) - began[phase],
    ])
    return { ...Object.fromEntries(spans), whole: ms }
  }

  const times = await interleaved({ rounds: ROUNDS, warmUp: 1, average: mean }, { sdk, command, released })
  const bought = (unit, key) =>
    beside('postern consume buy', times.command[key], unit, [RELEASE, times.released[key]])
  return [
    ...Object.entries(PHASES).map(([phase, what]) => figure(what, times.sdk[phase], 'ms')),
    figure('the whole, from start to exit', times.sdk.whole, 'ms'),
    within(2 / 3, bought('ms', 'ms')),
    bought('MB', 'megabytes'),
  ]
}
