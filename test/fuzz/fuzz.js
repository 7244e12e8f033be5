import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, realpath, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startStack } from '../support/stack.js'

/** A case's time is that of the processor, which a busy machine does not stretch. The silence finds hangs. */
const CAPS = { heapMegabytes: 512, megabytes: 1024, cpuSeconds: 10, silentSeconds: 180 }

/**
 * Runs `cases[target]` cases of each target against a new local stack. It gives the faults, and for each target
 * its outcomes and its slowest case. A seed fixes every choice, but keys and times differ from run to run.
 */
export async function fuzz({ seed, cases, first = 0 }) {
  // Past a limit, inputs would not reach the code that they are meant for.
  const stack = await startStack({ settings: { POSTERN_RATE_LIMITS: 'off' } })
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'postern-fuzz-')))
  const worker = fork(new URL('./worker.js', import.meta.url), {
    execArgv: ['--import', 'tsx', `--max-old-space-size=${CAPS.heapMegabytes}`],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  })
  const report = { faults: [], targets: {}, megabytes: 0 }
  let running
  let stderr = ''
  const watchdog = setTimeout(() => worker.kill('SIGKILL'), CAPS.silentSeconds * 1000)

  function note({ outcome, fault, megabytes, ...about }) {
    report.targets[about.target] ??= { outcomes: {}, slowest: { seconds: 0 } }
    const target = report.targets[about.target]
    if (fault) report.faults.push({ ...about, fault })
    else target.outcomes[outcome] = (target.outcomes[outcome] ?? 0) + 1
    if (about.seconds > target.slowest.seconds) target.slowest = about
    if (about.seconds > CAPS.cpuSeconds) report.faults.push({ ...about, fault: 'Past the cap on time' })
    if (megabytes > Math.max(CAPS.megabytes, report.megabytes))
      report.faults.push({ ...about, fault: 'Past the cap on memory' })
    report.megabytes = megabytes
  }
  worker.stderr.on('data', (chunk) => (stderr = (stderr + chunk).slice(-2000)))
  worker.on('message', ({ starting, ended }) => {
    watchdog.refresh()
    running = starting
    if (ended) note(ended)
  })

  try {
    const { url, rpcUrl, usdc, settings } = stack
    worker.send({ stack: { url, rpcUrl, usdc, settings }, folder, seed, cases, first })
    const [code, signal] = await once(worker, 'close')
    if (code !== 0)
      report.faults.push({ ...running, fault: `It hung or crashed (${signal ?? code}).\n${stderr}` })
    return report
  } finally {
    clearTimeout(watchdog)
    await Promise.all([stack.stop(), rm(folder, { recursive: true })])
  }
}
