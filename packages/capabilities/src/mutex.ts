/**
 * Runs the tasks that share a key one after another, and all others side by side. This only spares one process
 * from racing itself: between processes, correctness rests on conditional writes.
 */
export function createKeyedMutex(): <T>(key: string, task: () => Promise<T>) => Promise<T> {
  const last = new Map<string, Promise<unknown>>()
  return (key, task) => {
    const done = (last.get(key) ?? Promise.resolve()).then(task, task)
    last.set(key, done)
    return done.finally(() => last.get(key) === done && last.delete(key))
  }
}
