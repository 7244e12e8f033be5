/** Runs `task` every so many seconds, never twice at once. After a failure the next run tries again. */
export function repeat(seconds: number, task: () => Promise<unknown>): { stop(): Promise<void> } {
  let running: Promise<unknown> | undefined
  const timer = setInterval(() => {
    running ??= Promise.allSettled([task()]).then(() => {
      running = undefined
    })
  }, seconds * 1000)
  return {
    async stop() {
      clearInterval(timer)
      await running
    },
  }
}
