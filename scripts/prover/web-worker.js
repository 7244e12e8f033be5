// Stands in for the web-worker package, which works only on the main thread and only from its own file.
import { Worker } from 'node:worker_threads'

const SCOPE = `const { parentPort } = require('node:worker_threads')
const self = { postMessage: (data) => parentPort.postMessage(data) }
parentPort.on('message', (data) => self.onmessage({ data }));`

const copies = new WeakMap()

/** The thirty tasks of one sum all read the same points and scalars. Shared, those are copied once. */
function shared(bytes) {
  if (!copies.has(bytes)) {
    copies.set(bytes, new Uint8Array(new SharedArrayBuffer(bytes.length)))
    copies.get(bytes).set(bytes)
  }
  return copies.get(bytes)
}

export default class {
  #worker

  constructor(dataUrl) {
    this.#worker = new Worker(SCOPE + atob(dataUrl.split(',')[1]), { eval: true })
  }

  addEventListener(type, listener) {
    this.#worker.on(type, (data) => listener({ data }))
  }

  postMessage(task, transfers) {
    const isSum = task.some(({ fnName }) => fnName?.includes('multiexp'))
    const steps = task.map((step) => (isSum && step.buff ? { ...step, buff: shared(step.buff) } : step))
    this.#worker.postMessage(steps, transfers)
  }
}
