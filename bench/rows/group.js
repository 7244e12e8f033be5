import assert from 'node:assert/strict'
import { newBuyer, newKey, openWire } from '../../test/support/wire.js'
import { beside, within } from '../support/figures.js'
import { stackWithGroup } from '../support/groups.js'
import { timedCall } from '../support/requests.js'
import { interleaved } from '../support/sampling.js'

export const title = 'purchase, claim and fetch in the service, with a group of 100,000'

async function seller(keep, size) {
  const stack = await stackWithGroup(keep, size)
  const [wire, record] = [await openWire(stack.url), stack.seeded]
  const call = (...args) => timedCall(stack.url, wire.invocation(...args))

  return async () => {
    const buyer = await newBuyer(stack)
    const purchase = await call(await newKey(), 'consume/register', await wire.offer(buyer, record))
    assert(purchase.result.index >= size)
    const claim = await call(buyer.holder, 'consume/claim', await wire.prove(buyer, record))
    const fetch = await call(buyer.holder, 'content/fetch', { resource: record.resource, field: 'body' })
    return { purchase: purchase.ms, claim: claim.ms, fetch: fetch.ms }
  }
}

export async function measure(keep) {
  const sellers = { small: await seller(keep, 100), large: await seller(keep, 100_000) }
  const { small, large } = await interleaved({ rounds: 15, warmUp: 3 }, sellers)
  return Object.keys(large).map((step) =>
    within(1.5, beside(step, large[step], 'ms', ['a group of 100', small[step]])),
  )
}
