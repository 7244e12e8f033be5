import { isPosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { Name } from '@postern/capabilities/scalars'
import { spending } from '@postern/home/spending'
import * as z from 'zod'
import { type Deliver, delivered, requireDeliverable } from '../delivery.ts'
import { addTool, type Host, Money, Resource } from '../tool.ts'

// No call here passes the client a `wallet` to sign in with: that would show the payer beside the holder.

const field = Name.optional().describe('Which content, if inspect lists several.')

export function addFetch(host: Host, deliver: Deliver): void {
  const { minAnonymity } = host.settings
  addTool(host, 'fetch', {
    title: 'Fetch content',
    description:
      'Gets the content of a record that is owned or free. It never pays. Short text is in the answer; the rest is saved to a file.',
    input: { resource: Resource, field },
    output: delivered,
    annotations: { readOnlyHint: false, destructiveHint: false, idempotentHint: true, openWorldHint: true },
    async run({ resource, field }, call) {
      const { client, journal, signal } = call
      const { name } = await call.entry(resource)
      const fetch = () => client.consume.fetch(resource, { field, signal })
      const download = await fetch().catch(async (error) => {
        const unclaimed =
          isPosternError(error, 'AccessDenied') && (await journal?.get(resource))?.state === 'paid'
        if (!unclaimed) throw error
        await client.consume.claim(resource, {
          minAnonymity,
          signal,
          onProgress: ({ phase }) => call.progress(phase),
        })
        return fetch()
      })
      return deliver(download, name, call)
    },
  })
}

export function addBuy(host: Host, deliver: Deliver): void {
  const { budget, maxPrice, minAnonymity, wait } = host.settings
  const terms =
    budget === undefined
      ? 'The user has set no budget, so every payment is refused.'
      : `The user's budget is ${formatAmount(budget)} in all${maxPrice === undefined ? '' : `, and ${formatAmount(maxPrice)} for one record`}.`
  addTool(host, 'buy', {
    title: 'Buy a record',
    description: `Pays for a record with the user's money, and gets its content as fetch does. There is no refund. A record is never paid for twice, so it is safe to repeat. ${terms}`,
    input: {
      resource: Resource,
      max_price: Money.describe('The most to pay, such as "0.50 USDC". A higher price is refused.'),
      field,
    },
    output: {
      outcome: z
        .enum(['paid', 'owned', 'open', 'ticket'])
        .describe('"owned" (bought before) and "open" (free for you) cost nothing.'),
      paid: z.string(),
      budget_left: z.string(),
      ...delivered,
    },
    annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: true },
    async run({ resource, max_price, field }, call) {
      const entry = await call.entry(resource)
      return spending(call, resource, async () => {
        const bought = await call.budget().spend(resource, (payer) =>
          call.client.consume.buy(resource, {
            payer,
            maxPrice: max_price,
            field,
            minAnonymity,
            wait: wait * 1000,
            confirm: () => requireDeliverable(host.settings, entry, field).then(() => true),
            signal: call.signal,
            onProgress: ({ phase }) => call.progress(phase),
          }),
        )
        const { outcome, price } = bought.purchase
        const content = await deliver(bought, entry.name, call)
        return {
          outcome,
          paid: formatAmount(price),
          budget_left: formatAmount(await call.budget().left()),
          ...content,
        }
      })
    },
  })
}
