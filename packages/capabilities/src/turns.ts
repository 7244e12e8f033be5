/**
 * Runs the tasks that share a key one after another, and all others side by side. This only spares one process
 * from racing itself: between processes, correctness rests on conditional writes.
 */
export function createTurns(): <T>(key: string, task: () => Promise<T>) => Promise<T> {
  const last = new Map<string, Promise<unknown>>()
  return (key, task) => {
    const turn = (last.get(key) ?? Promise.resolve()).then(task, task)
    last.set(key, turn)
    return turn.finally(() => last.get(key) === turn && last.delete(key))
  }
}
