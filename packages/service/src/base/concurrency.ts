import { setTimeout as sleep } from 'node:timers/promises'

/** Callers share a call of `read` that began less than `milliseconds` ago, unless it failed. */
export function recent<T>(milliseconds: number, read: () => Promise<T>): () => Promise<T> {
  let last: { at: number; value: Promise<T> } | undefined
  return () => {
    if (!last || performance.now() - last.at >= milliseconds) {
      last = { at: performance.now(), value: read() }
      last.value.catch(() => (last = undefined))
    }
    return last.value
  }
}

/** Callers share calls of `read`, one at a time, yet each gets an answer that was asked for after they asked. */
export function shared<T>(read: () => Promise<T>): () => Promise<T> {
  let running: Promise<unknown> = Promise.resolve()
  let next: Promise<T> | undefined
  return () => {
    if (!next) {
      next = running.then(() => {
        next = undefined
        return read()
      })
      running = next.catch(() => {})
    }
    return next
  }
}

/** Waits a random while that grows with `attempt`, so that rivals fall out of step. */
export const backOff = (attempt: number): Promise<void> =>
  sleep(Math.random() * Math.min(500, 10 * 2 ** attempt))

export const chunks = <T>(items: T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size))
