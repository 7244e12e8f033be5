import assert from 'node:assert/strict'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { verifyProof } from '@semaphore-protocol/proof'
import { beside, figure, within } from '../support/figures.js'
import { spawnServer } from '../support/processes.js'
import { interleaved } from '../support/sampling.js'

export const title = 'one proof, warm'

export async function measure(keep) {
  await useThreadlessCurve()
  async function samplerOf(kind) {
    const { ask } = keep(await spawnServer('prove', kind, ['--import', 'tsx']))
    return async (round) => {
      const { proof, ...times } = await ask(round + 10)
      assert.ok(proof.message === String(round + 10) && (await verifyProof(proof)))
      return times
    }
  }
  const { postern, threaded, threadless } = await interleaved(
    { rounds: 5, warmUp: 1 },
    {
      postern: await samplerOf('postern'),
      threaded: await samplerOf('threaded'),
      threadless: await samplerOf('threadless'),
    },
  )
  return [
    within(1.2, beside('a proof', postern.ms, 'ms', ['threaded snarkjs', threaded.ms])),
    figure('snarkjs on one thread', threadless.ms, 'ms'),
    beside('its processor time', postern.cpu, 'ms', ['snarkjs on one thread', threadless.cpu]),
  ]
}
