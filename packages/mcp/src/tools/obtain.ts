import { isPosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { Name } from '@postern/capabilities/scalars'
import type { Wallet } from '@postern/client'
import { spending } from '@postern/home/spending'
import * as z from 'zod'
import { type Deliver, delivered, requireDeliverable } from '../delivery.ts'
import { addTool, type Host, Money, Resource } from '../tool.ts'
import { Mentioned, mentionPasses, PayToUnsigned, TicketsLeft } from './passes.ts'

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

export function addBuy(host: Host, deliver: Deliver, hasWallet: boolean): void {
  const { budget, maxPrice, minAnonymity, wait } = host.settings
  const terms =
    budget === undefined
      ? 'The user has set no budget, so every payment is refused.'
      : `The user's budget is ${formatAmount(budget)} in all${maxPrice === undefined ? '' : `, and ${formatAmount(maxPrice)} for one record`}.`
  const Most = Money.describe('The most to pay, such as "0.50 USDC". A higher price is refused.')
  addTool(host, 'buy', {
    title: 'Buy a record',
    description: hasWallet
      ? `Pays for a record with a ticket of a pass, or else with the user's money, and gets its content as fetch does. There is no refund. A record is never paid for twice, so it is safe to repeat. ${terms}`
      : 'Spends one ticket on a record, and gets its content as fetch does. A record never takes two, so it is safe to repeat. list_passes shows how many are left, and what they cover.',
    input: { resource: Resource, max_price: hasWallet ? Most : Most.optional(), field },
    output: {
      outcome: z
        .enum(['paid', 'owned', 'open', 'ticket'])
        .describe(
          '"owned" (bought before) and "open" (free for you) cost nothing. "ticket" cost one ticket.',
        ),
      paid: z.string(),
      pay_to_unsigned: PayToUnsigned,
      budget_left: z.string(),
      tickets_left: TicketsLeft,
      passes: Mentioned,
      ...delivered,
    },
    annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: true },
    async run({ resource, max_price = '0', field }, call) {
      const entry = await call.entry(resource)
      const check = () => requireDeliverable(host.settings, entry, field)
      const buy = (payer?: Wallet) =>
        call.client.consume.buy(resource, {
          payer,
          maxPrice: max_price,
          // The user's own tickets are as good as money, so an agent with no budget has only those that it was given.
          ticket: budget === undefined ? 'given' : true,
          field,
          minAnonymity,
          wait: wait * 1000,
          confirm: () => check().then(() => true),
          beforeTicket: check,
          signal: call.signal,
          onProgress: ({ phase }) => call.progress(phase),
        })
      return spending(call, resource, async () => {
        const bought = await (hasWallet ? call.budget().spend({ resource }, buy) : buy())
        const { outcome, price, ticketsLeft, payToUnsigned } = bought.purchase
        const content = await deliver(bought, entry.name, call)
        return {
          outcome,
          paid: formatAmount(price),
          pay_to_unsigned: payToUnsigned,
          budget_left: formatAmount(hasWallet ? await call.budget().left() : 0n),
          tickets_left: ticketsLeft ?? undefined,
          passes: outcome === 'paid' ? mentionPasses(entry) : undefined,
          ...content,
        }
      })
    },
  })
}
