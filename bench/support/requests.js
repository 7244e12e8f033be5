import { Message } from '@ucanto/core'
import * as CAR from '@ucanto/transport/car'
import { startProxies } from '../../test/support/proxies.js'
import { startService } from '../../test/support/stack.js'
import { timed } from './sampling.js'

/** The HTTP request for one invocation, signed and encoded. */
export const requestFor = async (invocation) =>
  CAR.request.encode(await Message.build({ invocations: [invocation] }))

/** The result in a response's one receipt. A refusal is thrown, so that no row can time one by mistake. */
export async function resultIn(body) {
  const message = await CAR.response.decode({ headers: { 'content-type': CAR.contentType }, body })
  const [{ out }] = message.receipts.values()
  if (out.error) throw new Error(`${out.error.name}: ${out.error.message}`)
  return out.ok
}

export const post = async (url, request) =>
  new Uint8Array(await (await fetch(url, { method: 'POST', ...request })).arrayBuffer())

/** Times an invocation from its first byte out to its last byte in, which leaves the client's work out. */
export async function timedCall(url, invocation) {
  const request = await requestFor(invocation)
  const { result, ms } = await timed(() => post(url, request))
  return { result: await resultIn(result), ms }
}

/** Another instance of the stack's service, behind proxies. `callsDuring` lists its calls to the three servers. */
export async function countingService({ settings }) {
  let calls = []
  const proxies = await startProxies(settings, (call) => void calls.push(call))
  const service = await startService({ ...settings, ...proxies.settings })
  return {
    url: service.url,
    runJob: service.runJob,
    async callsDuring(run) {
      calls = []
      await run()
      return calls
    },
    stop: () => service.stop().then(proxies.stop),
  }
}
