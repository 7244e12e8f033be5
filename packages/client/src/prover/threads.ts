import type { Worker } from 'node:worker_threads'
import type { Answer, Artifacts, Proof, Statement } from './types.ts'

const IDLE_MILLISECONDS = 60_000
const MOST_AHEAD = 64

/** The leaf stands for the secret. */
const idOf = ({ path, message, scope }: Statement) => [path.root, path.leaf, message, scope].join()

/**
 * Proves on every core, in a worker that ends after an idle minute. `prove` gives nothing if the worker
 * cannot run: its file was left behind by a bundler, threads are not allowed, or it ran out of memory.
 */
export class Threads {
  readonly #script: () => URL
  readonly #artifacts: Artifacts
  readonly #begun = new Map<string, Promise<Answer | undefined>>()
  #worker: Worker | undefined
  #isBroken = false
  #unanswered: ((answer?: Answer) => void)[] = []
  #waiters = 0
  #idle: ReturnType<typeof setTimeout> | undefined

  constructor(script: () => URL, artifacts: Artifacts) {
    this.#script = script
    this.#artifacts = artifacts
  }

  /** Gets the worker ready, unless it is. */
  start(): void {
    if (this.#worker || this.#isBroken) return
    try {
      const { Worker } = process.getBuiltinModule('node:worker_threads')
      // The program's own loaders and preloads have no business in it.
      const worker = new Worker(this.#script(), { workerData: this.#artifacts, execArgv: [], env: {} })
      const broke = () => {
        if (this.#worker === worker) this.#break()
      }
      worker.on('error', broke).on('exit', broke)
      worker.on('message', (answer: Answer) => {
        this.#unanswered.shift()?.(answer)
        this.#endOnceIdle()
      })
      worker.unref()
      this.#worker = worker
      this.#endOnceIdle()
    } catch {
      this.#break()
    }
  }

  /** Begins a proof, which the first `prove` of the same statement takes. */
  ahead(statement: Statement): void {
    const id = idOf(statement)
    if (this.#begun.has(id)) return
    this.#begun.set(id, this.#ask(statement))
    const [oldest = ''] = this.#begun.keys()
    if (this.#begun.size > MOST_AHEAD) this.#begun.delete(oldest)
  }

  /** The process is kept alive only while someone waits here. */
  async prove(statement: Statement): Promise<Proof | undefined> {
    const answered = this.#begun.get(idOf(statement)) ?? this.#ask(statement)
    this.#begun.delete(idOf(statement))
    this.#waiters++
    this.#worker?.ref()
    const answer = await answered
    if (--this.#waiters === 0) this.#worker?.unref()
    if (answer && 'error' in answer) throw answer.error
    return answer?.proof
  }

  #ask(statement: Statement): Promise<Answer | undefined> {
    this.start()
    return new Promise((resolve) => {
      if (!this.#worker) return resolve(undefined)
      this.#worker.postMessage(statement)
      this.#unanswered.push(resolve)
    })
  }

  #endOnceIdle(): void {
    clearTimeout(this.#idle)
    this.#idle = setTimeout(() => {
      if (this.#unanswered.length > 0) return
      void this.#worker?.terminate()
      this.#worker = undefined
    }, IDLE_MILLISECONDS).unref()
  }

  #break(): void {
    this.#isBroken = true
    this.#worker = undefined
    for (const resolve of this.#unanswered.splice(0)) resolve()
  }
}
