import { fork } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { openWire } from '../support/wire.js'

/** Runs a file of this folder until the test ends. `ask` sends it a message and gives its answer, one at a time. */
export function startChild(file) {
  const child = fork(new URL(file, import.meta.url), { execArgv: ['--import', 'tsx'] })
  const exit = once(child, 'exit')
  onTestFinished(() => child.kill() && exit)
  async function ask(message) {
    child.send(message)
    const died = exit.then(() => Promise.reject(new Error(`${file} ended without an answer.`)))
    return (await Promise.race([once(child, 'message'), died]))[0]
  }
  return { child, exit, ask }
}

/** One instance of the service in a process of its own. */
export async function startProcess(settings) {
  const { child, exit, ask } = startChild('service-process.js')
  const url = await ask(settings)
  return { child, exit, url, wire: await openWire(url) }
}
