// The build gives this to the SDK in place of its own prover, which runs in the worker.
import { PosternError } from '@postern/capabilities/errors'
import type { loadProver as loadHere } from '@postern/client/prover'

/** Set by the build. */
declare const PROVER_URL: string

type Prove = Awaited<ReturnType<typeof loadHere>>
export interface Question {
  id: number
  input: Parameters<Prove>
}
export interface Answer {
  id: number
  proof?: Awaited<ReturnType<Prove>>
}

const failure = () =>
  new PosternError('ServiceUnreachable', 'The prover did not load or finish. No purchase is lost; try again.')

let running: Prove | undefined

function start(): Prove {
  const worker = new Worker(PROVER_URL, { type: 'module' })
  const waiting = new Map<number, (proof: Answer['proof']) => void>()
  let [asked, isBroken] = [0, false]
  worker.onmessage = ({ data }: MessageEvent<Answer>) => {
    waiting.get(data.id)?.(data.proof)
    waiting.delete(data.id)
  }
  worker.onerror = () => {
    isBroken = true
    running = undefined
    worker.terminate()
    for (const settle of waiting.values()) settle(undefined)
  }
  return (...input) =>
    new Promise((resolve, reject) => {
      if (isBroken) return reject(failure())
      waiting.set(++asked, (proof) => (proof ? resolve(proof) : reject(failure())))
      worker.postMessage({ id: asked, input } satisfies Question)
    })
}

export const loadProver: typeof loadHere = async () => (running ??= start())
