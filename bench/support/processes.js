import { fork, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'
import { faucet } from '@postern/local/chain/faucet'
import { root } from '../../scripts/files.js'

export const COMMAND = join(root, 'dist/lib/postern.js')
export const program = (name) => join(root, 'bench/programs', `${name}.js`)

/**
 * The caller's own Postern settings must not lead a measured command to another service or wallet. Node's, such as
 * extra certificates, would add to the start of every process and so flatter a ratio.
 */
const environment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(?:POSTERN|NODE)_/.test(name)),
)

export async function temporaryFolder() {
  const dir = await mkdtemp(join(tmpdir(), 'postern-bench-'))
  return { dir, path: (name) => join(dir, name), stop: () => rm(dir, { recursive: true, force: true }) }
}

/** Starts a server among the programs, and gives its first message. It ends when this process lets go of it. */
export async function spawnServer(name, argument, execArgv = []) {
  const child = fork(program(name), [JSON.stringify(argument)], { execArgv, env: environment })
  const closed = once(child, 'exit')
  const [ready] = await Promise.race([once(child, 'message'), closed.then(() => [])])
  if (!ready) throw new Error(`The ${name} did not start.`)
  return {
    ...ready,
    async ask(question) {
      child.send(question)
      const [answer] = await Promise.race([once(child, 'message'), closed.then(() => [])])
      return answer ?? Promise.reject(new Error(`The ${name} ended.`))
    },
    async stop() {
      if (child.connected) child.disconnect()
      await closed
    },
  }
}

/** The built local stack, in a process of its own. It takes `startLocal`'s options, and another checkout's folder. */
export async function spawnStack(options = {}, checkout = root) {
  const stack = await spawnServer('stack', { options, checkout })
  return { ...stack, ...faucet(stack.rpcUrl, stack.usdc) }
}

/** Runs Node to its end, which must be a success. Gives its stdout and its time. */
export async function node(args, { env, input = '' } = {}) {
  const start = performance.now()
  const child = spawn(process.execPath, args, { env: { ...environment, ...env } })
  child.stdin.end(input)
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ])
  if (code !== 0) throw new Error(`node ${args.join(' ')} failed:\n${stderr}`)
  return { stdout, stderr, ms: performance.now() - start }
}

/** Like `node`, and also gives the most memory that the process held. */
export async function watched(args, options) {
  const run = await node(['--import', pathToFileURL(program('peak-memory')).href, ...args], options)
  return { ...run, megabytes: Number(/peak kilobytes (\d+)\n$/.exec(run.stderr)[1]) * 1024e-6 }
}

/** The built command, for someone who has run `postern init` in the folder `home`. */
export async function commandFor(home, { url }, command = COMMAND) {
  const postern = (...args) => watched([command, ...args], { env: { POSTERN_HOME: home } })
  const { did, address } = JSON.parse((await postern('init', '--service', url, '--json')).stdout)
  return Object.assign(postern, { did, address })
}
