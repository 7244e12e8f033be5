import { loadProver } from '@postern/client/prover'
import type { Answer, Question } from './prover.ts'

/** Set by the build. */
declare const PROVING_KEYS: { wasm: string; zkey: string }

const load = () => loadProver(PROVING_KEYS)

// The worker starts while a payment is pending, so that the keys are here by the time they are needed.
load().catch(() => {})

addEventListener('message', async ({ data: { id, input } }: MessageEvent<Question>) => {
  const proof = await load()
    .then((prove) => prove(...input))
    .catch(() => undefined)
  postMessage({ id, proof } satisfies Answer)
})
