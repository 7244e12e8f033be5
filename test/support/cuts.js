// Runs a piece of work once for each call that it makes to DynamoDB, S3 or the chain, and cuts it at that call.
import { isPosternError } from '@postern/capabilities/errors'
import { expect } from 'vitest'
import { HANG_UP, startProxies } from './proxies.js'
import { receiptOf } from './purchases.js'
import { startService } from './stack.js'
import { openWire } from './wire.js'

/**
 * What else fails once a call is cut. `process`: every later call, as if the process had died. `call`: every retry of
 * that call. `answer`: nothing, so the first retry gets through.
 */
const ALSO_FAILS = {
  process: () => true,
  call: (call, cut) => call.name === cut.name && JSON.stringify(call.input) === JSON.stringify(cut.input),
  answer: () => false,
}

const WRITES = /^(?:PutItem|UpdateItem|DeleteItem|BatchWriteItem|PUT|POST|DELETE|eth_sendRawTransaction) /

/** Runs `act` on a new instance of the service, whose calls are cut at `place`, if one is given. */
async function runCut(stack, act, { place, fails, when } = {}) {
  const places = []
  let cut
  let merging = false
  async function pass(call) {
    const answer = await call.forward()
    const hash = call.name === 'eth_sendRawTransaction' && JSON.parse(answer.body).result
    // The calls that follow are then the same in every run.
    if (hash) await receiptOf(stack.chain, hash)
    return answer
  }
  async function rule(call) {
    const here = `${call.name} #${places.filter((other) => other.startsWith(`${call.name} #`)).length + 1}`
    // Only every so many uploads end with a merge of the search index. test/catalog/index.test.js cuts those.
    merging ||= call.name === 'PutItem index-lease'
    if (!merging) places.push(here)
    if (here === place) cut = call
    else if (!cut || !ALSO_FAILS[fails](call, cut)) return pass(call)
    if (when === 'after' && (call === cut || fails === 'call')) await pass(call)
    return HANG_UP
  }

  const proxies = await startProxies(stack.settings, rule)
  const service = await startService({
    ...stack.settings,
    ...proxies.settings,
    POSTERN_PATIENCE_MILLISECONDS: '600000',
    POSTERN_WAIT_MILLISECONDS: '0',
  })
  try {
    const outcome = await act(await openWire(service.url), service).then(
      (result) => ({ result }),
      (error) => ({ error }),
    )
    return { ...outcome, places, wasCut: Boolean(cut) }
  } finally {
    await Promise.all([service.stop(), proxies.stop()])
  }
}

/**
 * `prepare(place)` gives one case: `act(wire, service)`, the work to cut, and `recover(outcome)`, which finishes it and checks
 * the result. `when` is `before` the call takes effect, or `after`, with its answer lost. Gives the places it cut.
 */
export async function cutEverywhere(stack, { fails, when, writesOnly }, prepare) {
  async function run(place) {
    const { act, recover } = await prepare(place)
    const outcome = await runCut(stack, act, { place, fails, when })
    try {
      // A cut is an outage. It must never come out as a refusal, nor as a fault.
      const { error } = outcome
      if (error && !(place && (isPosternError(error, 'ServiceUnavailable') || error.isOutage))) throw error
      await recover(outcome)
    } catch (error) {
      throw new Error(`Cut at ${place}: ${error.name}: ${error.message}`, { cause: error })
    }
    return outcome
  }
  // The first run may make what later ones find ready.
  await run()
  const places = (await run()).places.filter((place) => !writesOnly || WRITES.test(place))
  const cuts = []
  for (const place of places) if ((await run(place)).wasCut) cuts.push(place)
  // On a slow machine a run may ask the chain once more than the next does.
  expect(places.filter((place) => !cuts.includes(place) && !/^eth_.*#[2-9]/.test(place))).toEqual([])
  return cuts
}
