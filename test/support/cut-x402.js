// A purchase through x402, cut at every call, and then tried again with a new nonce as a stock client does.
import { expect } from 'vitest'
import { cutEverywhere } from './cuts.js'
import { membersOf, salesOf, transfersTo, until } from './purchases.js'
import { newBuyer } from './wire.js'
import { paying, payloadFor, present, urlOf } from './x402.js'

/** The content, or an outage. A cut must never come out as a 402, which says that nothing was paid. */
async function contentOf(answer) {
  const response = await answer
  if (response.ok) return response.text()
  throw Object.assign(new Error(await response.text()), { isOutage: response.status === 503 })
}

/** With `by: 'job'`, the job has finished what was recorded before the client comes back. */
export async function cutX402({ stack, wire }, how) {
  const publisher = await wire.newPublisher()
  const record = await wire.publish(publisher, 'one', { price: '1000' })
  const url = urlOf(stack, record)

  const cuts = await cutEverywhere(stack, how, async () => {
    // Enough to be charged twice.
    const { wallet } = await newBuyer(stack, 2000n)
    const payload = await payloadFor(wallet, url)
    const act = (_, service) => contentOf(present(urlOf(service, record), payload))
    async function recover({ result }) {
      expect(result).toBeOneOf([undefined, record.content])
      if (how.by === 'job') await until(async () => (await stack.runJob()).handled === 0)
      const again = () =>
        contentOf(paying(wallet)(url)).catch((error) => (error.isOutage ? '' : Promise.reject(error)))
      expect([await until(again), await stack.balanceOf(wallet.address)]).toEqual([record.content, 1000n])
    }
    return { act, recover }
  })

  const transfers = await transfersTo(stack, record.payTo)
  expect((await salesOf(wire, publisher)).map(({ transaction }) => transaction).sort()).toEqual(
    transfers.map(({ transactionHash }) => transactionHash).sort(),
  )
  expect(await membersOf(wire, record)).toEqual([])
  return cuts
}
