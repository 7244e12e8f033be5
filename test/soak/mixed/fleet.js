import { setTimeout as sleep } from 'node:timers/promises'
import { isPosternError } from '@postern/capabilities/errors'
import pMap from 'p-map'
import { onTestFinished } from 'vitest'
import { HANG_UP, startProxy } from '../../support/proxies.js'
import { startProcess } from '../processes.js'

const ATTEMPTS = 300

/** Service processes on one table and chain, which die and are replaced while requests go round them. */
export async function startFleet(settings, size) {
  const processes = await pMap(Array(size).keys(), () => startProcess(settings))
  const tally = { killed: 0, cutOff: 0 }
  let turn = 0
  let replaced = Promise.resolve()

  /** Repeats `ask`, at the next process each time, until it gives something. A refusal is thrown. */
  async function persist(ask) {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const process = processes[turn++ % size]
      if (process.child.killed) continue
      const answer = await ask(process).catch((error) => {
        if (isPosternError(error) ? error.name !== 'ServiceUnavailable' : !process.child.killed) throw error
        if (process.child.killed) tally.cutOff++
      })
      if (answer) return answer
      await sleep(1000)
    }
    throw new Error(`No answer in ${ATTEMPTS} attempts: ${ask}`)
  }

  /** Kills a process in the middle of whatever it does, once the one that was killed before is replaced. */
  function killOne() {
    replaced = replaced.then(async () => {
      const victim = tally.killed++ % size
      processes[victim].child.kill('SIGKILL')
      processes[victim] = await startProcess(settings)
    })
  }

  /** Has `ask` run at a process that dies as soon as the table has taken `writes` of its writes. */
  async function dieAfter(writes, ask) {
    let left = writes
    const trap = await startProxy('dynamodb', settings.POSTERN_DYNAMODB_ENDPOINT, async (call) => {
      if (!/^(?:Put|Update)Item/.test(call.name) || --left > 0) return undefined
      await call.forward()
      doomed.child.kill('SIGKILL')
      return HANG_UP
    })
    onTestFinished(() => trap.stop())
    const doomed = await startProcess({ ...settings, POSTERN_DYNAMODB_ENDPOINT: trap.url })
    const outcome = await ask(doomed).catch((error) => error)
    if (!doomed.child.killed) throw new Error(`The request ended before write ${writes}.`, { cause: outcome })
    tally.killed++
    tally.cutOff++
  }

  return { tally, persist, killOne, dieAfter, whole: () => replaced }
}
