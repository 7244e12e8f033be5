// Loaded before a program, this tells its peak resident memory on stderr as it ends.
import { readFileSync, writeSync } from 'node:fs'
import { isMainThread } from 'node:worker_threads'

/** On Linux `maxRSS` starts at the parent's size. */
const peak = () =>
  process.platform === 'linux'
    ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS

if (isMainThread) process.on('exit', () => writeSync(2, `peak kilobytes ${peak()}\n`))
