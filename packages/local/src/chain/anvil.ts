import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { text } from 'node:stream/consumers'
import { PosternError } from '@postern/capabilities/errors'
import { type Listener, LOOPBACK } from '../loopback.ts'

/**
 * The program that stands between the stack and anvil. Its standard input closes however the stack's process
 * ends, SIGKILL included. It then stops anvil, which saves the chain, and clears away a temporary folder.
 */
const KEEPER = `
const { binary, args, discard } = JSON.parse(process.argv[1])
const anvil = require('node:child_process').spawn(binary, args, { stdio: ['ignore', 'pipe', 'inherit'] })
require('node:readline').createInterface(anvil.stdout).on('line', (line) => {
  if (line.startsWith('Listening on ')) console.log(line.slice(13))
})
process.stdin.on('close', () => anvil.kill()).resume()
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => anvil.kill())
anvil.on('error', (error) => console.error(error.message)).on('close', () => {
  if (discard && process.stdin.destroyed)
    require('node:fs').rmSync(discard, { recursive: true, force: true, maxRetries: 3 })
  process.exit()
})
`

function findBinary(): string {
  const { platform, arch } = process
  const name = `@foundry-rs/anvil-${platform}-${arch === 'x64' ? 'amd64' : arch}`
  try {
    const wrapper = createRequire(import.meta.url).resolve('@foundry-rs/anvil/package.json')
    return createRequire(wrapper).resolve(`${name}/bin/anvil${platform === 'win32' ? '.exe' : ''}`)
  } catch {
    const message = `The local chain needs the package ${name}. Install again with optional dependencies.`
    throw new PosternError('InvalidConfiguration', message)
  }
}

/** Runs anvil on a free loopback port for as long as this process lives, and then removes `discard`. */
export async function startAnvil(options: string[], discard?: string): Promise<Listener> {
  const args = ['--host', LOOPBACK, '--port', '0', '--color', 'never', ...options]
  const keeper = spawn(
    process.execPath,
    ['--input-type=commonjs', '--eval', KEEPER, JSON.stringify({ binary: findBinary(), args, discard })],
    // Out of the terminal's process group, so that Ctrl-C stops the servers in order and not all at once.
    { detached: true, windowsHide: true, env: { ...process.env, NODE_OPTIONS: '' } },
  )
  const complaints = text(keeper.stderr)
  const closed = once(keeper, 'close')
  const [address] = await Promise.race([once(keeper.stdout, 'data'), closed.then(() => [])])
  if (!address)
    throw new PosternError(
      'ServiceUnavailable',
      `The local chain did not start: ${(await complaints).trim()}`,
    )
  return {
    url: `http://${String(address).trim()}`,
    async stop() {
      keeper.stdin.destroy()
      await closed
    },
  }
}
