#!/usr/bin/env node
import { run } from './run.ts'

const interrupt = new AbortController()
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  // A second signal is no reason to hurry: under npx, one Ctrl-C arrives twice.
  process.on(name, () => {
    interrupt.abort()
    setTimeout(() => process.exit(130), 10_000).unref()
  })
}
// A failed write reaches the command that made it. Without a listener it would also crash the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

process.exitCode = await run(process.argv.slice(2), {
  get stdin() {
    return process.stdin
  },
  stdout: process.stdout,
  stderr: process.stderr,
  env: process.env,
  signal: interrupt.signal,
})
