// The thread that proves in Node. scripts/prover.js makes one file of it, which lies beside the proving keys.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
// @ts-expect-error ffjavascript has no types.
import { buildBn128 } from 'ffjavascript'
import { generate } from './generate.ts'
import type { Answer, Statement } from './types.ts'

const port = parentPort as MessagePort

const answer = (statement: Statement): Promise<Answer> =>
  generate(statement, workerData).then(
    (proof) => ({ proof }),
    (error) => ({ error }),
  )

// The curve starts a thread for each core, and those end with this one. One proof keeps them all busy.
let previous: Promise<unknown> = buildBn128()
port.on('message', (statement: Statement) => {
  previous = previous.then(async () => port.postMessage(await answer(statement)))
})
