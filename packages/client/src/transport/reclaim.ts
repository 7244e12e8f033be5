const EVERY_BYTES = 8 * 1024 * 1024

type Collect = (options: { type: 'minor' }) => void

let collect: Collect | undefined
let received = 0

/** V8's own `gc`. The flag that shows it is on only while one context is made, so the program never sees it. */
function collector(): Collect {
  // Once glibc has had a block of this size back, it keeps twice as much for reuse. See mallopt(3), M_MMAP_THRESHOLD.
  Buffer.allocUnsafeSlow(2 * EVERY_BYTES)
  const { runInNewContext } = process.getBuiltinModule('node:vm')
  const { setFlagsFromString } = process.getBuiltinModule('node:v8')
  if (runInNewContext('typeof gc') === 'function') return runInNewContext('gc')
  setFlagsFromString('--expose-gc')
  try {
    return runInNewContext('gc')
  } finally {
    setFlagsFromString('--no-expose-gc')
  }
}

/**
 * Counts received bytes, and collects the young generation after every few megabytes. Chunks lie outside V8's heap, so
 * by itself Node 24 lets 100 MB of dead ones pile up, and mapping new memory for them costs more than hashing them.
 */
export function reclaim(bytes: number): void {
  received += bytes
  if (received < EVERY_BYTES) return
  received = 0
  try {
    collect ??= collector()
    collect({ type: 'minor' })
  } catch {
    // A runtime that only resembles Node keeps its own pace.
    collect = () => {}
  }
}
