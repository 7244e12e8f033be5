import { formatAmount } from '@postern/capabilities/money'
import { Did, Hash } from '@postern/capabilities/scalars'
import type { Entry, Pass } from '@postern/client'
import { groupTooSmall } from '@postern/client/passes/proof'
import * as z from 'zod'
import { allows, requireAllowed } from '../settings.ts'
import { addTool, type Host, Money, more, paging, READS } from '../tool.ts'
import { clip, untrusted } from '../untrusted.ts'

const NAME_LENGTH = 120
const MENTIONED = 3

const offer = {
  pass: z.string().describe('The id to give to buy_pass.'),
  publisher: z.string(),
  price: z.string(),
  tickets: z.int().optional().describe('How many records it opens. Absent if there is no limit.'),
  max_record_price: z.string().optional().describe('It covers only records up to this price.'),
  until: z.string().optional().describe('When its tickets end.'),
  untrusted: untrusted({ name: z.string(), schema: z.string(), name_prefix: z.string().optional() }),
}

const describe = ({ pass, owner, price, tickets, maxPrice, until, name, schema, prefix }: Pass) => ({
  pass,
  publisher: owner,
  price: formatAmount(price),
  tickets,
  max_record_price: maxPrice && formatAmount(maxPrice),
  until: until === undefined ? undefined : new Date(until * 1000).toISOString(),
  untrusted: {
    name: clip(name, NAME_LENGTH),
    schema: clip(schema, NAME_LENGTH),
    name_prefix: prefix && clip(prefix, NAME_LENGTH),
  },
})

export const Mentioned = z
  .array(z.object(offer))
  .optional()
  .describe('Passes on sale that cover this record.')

export function mentionPasses({ passes = [], forSale }: Entry): z.input<typeof Mentioned> {
  const onSale = passes.filter((pass) => forSale && pass.forSale)
  return onSale.length > 0 ? onSale.slice(0, MENTIONED).map(describe) : undefined
}

export const PayToUnsigned = z
  .boolean()
  .optional()
  .describe('The publisher had not signed the address that was paid. Tell the user.')

export const TicketsLeft = z.int().optional().describe('Absent if there is no limit.')

export function addListPasses(host: Host): void {
  const { settings } = host
  addTool(host, 'list_passes', {
    title: 'List passes',
    description:
      'A pass is many tickets for one price, and buy spends a ticket before money. Lists the passes that are held, and with "publisher" also that publisher\'s passes on sale.',
    input: { publisher: Did.optional().describe('Whose passes on sale to list.'), ...paging },
    output: {
      held: z.array(z.object({ ...offer, tickets_left: TicketsLeft })),
      on_sale: z.array(z.object(offer)).optional(),
      ...more,
    },
    annotations: READS,
    async run({ publisher: owner, limit, cursor }, { client, signal }) {
      requireAllowed(settings, { owner })
      const held = (await client.passes.held({ signal })).filter(({ pass }) => allows(settings, pass))
      const page = owner && (await client.passes.list({ owner, limit, cursor }).page())
      return {
        held: held.map(({ pass, left }) => ({ ...describe(pass), tickets_left: left ?? undefined })),
        on_sale: page?.items.filter((pass) => pass.forSale && allows(settings, pass)).map(describe),
        cursor: page?.cursor,
      }
    },
  })
}

export function addBuyPass(host: Host): void {
  const { settings } = host
  addTool(host, 'buy_pass', {
    title: 'Buy a pass',
    description:
      "Pays for a pass with the user's money. Its whole price counts against the budget, and there is no refund. It is safe to repeat.",
    input: {
      pass: Hash.describe('The id that list_passes or inspect gives.'),
      max_price: Money.describe('The most to pay, such as "5 USDC". A higher price is refused.'),
      again: z.boolean().optional().describe('Pay once more for a pass that is used up.'),
    },
    output: {
      outcome: z.enum(['paid', 'owned']).describe('"owned" (bought before) costs nothing.'),
      paid: z.string(),
      pay_to_unsigned: PayToUnsigned,
      tickets_left: TicketsLeft,
      budget_left: z.string(),
    },
    annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: true },
    async run({ pass, max_price, again }, { client, budget, signal, progress }) {
      const offer = await client.passes.get(pass)
      requireAllowed(settings, offer)
      const goods = { resource: pass, round: 0 }
      const { outcome, price, left, payToUnsigned } = await budget().spend(goods, (payer) =>
        client.passes.buy(pass, {
          payer,
          maxPrice: max_price,
          again,
          wait: settings.wait * 1000,
          confirm({ earlier = 0 }) {
            // Its tickets might end before this server would spend one.
            const { minAnonymity = 0 } = settings
            if (offer.until && offer.holders + 1 < minAnonymity)
              throw groupTooSmall(offer.holders, minAnonymity)
            goods.round = earlier
            return true
          },
          signal,
          onProgress: ({ phase }) => progress(phase),
        }),
      )
      return {
        outcome,
        pay_to_unsigned: payToUnsigned,
        paid: formatAmount(price),
        tickets_left: left ?? undefined,
        budget_left: formatAmount(await budget().left()),
      }
    },
  })
}
