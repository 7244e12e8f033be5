import { PosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import { seeded } from '@postern/home/profile'
import * as z from 'zod'
import { allows } from '../settings.ts'
import { addTool, type Host, more, paging, READS } from '../tool.ts'
import { clip, untrusted } from '../untrusted.ts'

const NAME_LENGTH = 120

export function addAccounts(host: Host): void {
  const { settings } = host

  addTool(host, 'list_purchases', {
    title: 'List purchases',
    description:
      'Lists what was bought, newest first. Call fetch for an owned record, and buy to finish a pending one.',
    input: paging,
    output: {
      purchases: z.array(
        z.object({
          resource: z.string(),
          state: z.enum(['owned', 'pending']),
          price: z.string().optional(),
          time: z.string(),
          untrusted: untrusted({ name: z.string(), schema: z.string() }),
        }),
      ),
      ...more,
    },
    annotations: { ...READS, openWorldHint: false },
    async run({ limit, cursor = '0' }, call) {
      if (!/^\d{1,9}$/.test(cursor))
        throw new PosternError(
          'InvalidArguments',
          'The cursor is not one that list_purchases gave. Leave it out.',
        )
      const all = (await seeded(call).home.purchases(call.client.pin)).filter(
        (purchase) => purchase.state !== 'unpaid' && allows(settings, purchase),
      )
      const end = Number(cursor) + limit
      const purchases = all
        .slice(Number(cursor), end)
        .map(({ resource, state, price, time, name, schema }) => ({
          resource,
          state: state === 'pending' ? state : ('owned' as const),
          price: price && formatAmount(price),
          time: new Date(time * 1000).toISOString(),
          untrusted: { name: clip(name, NAME_LENGTH), schema: clip(schema, NAME_LENGTH) },
        }))
      return { purchases, cursor: end < all.length ? String(end) : undefined }
    },
  })

  addTool(host, 'budget', {
    title: 'See the budget',
    description:
      "Shows how much of the user's budget is left, the limits on buying, and the wallet's address.",
    input: {},
    output: {
      left: z.string().describe('What can still be spent, if the wallet holds as much.'),
      budget: z.string(),
      spent: z.string(),
      pending: z.string().describe('Set aside for payments whose outcome is not known yet.'),
      max_price: z.string().optional().describe('The most for one record.'),
      allowed_schemas: z.array(z.string()).optional(),
      allowed_publishers: z.array(z.string()).optional(),
      wallet: z.string().describe('Where the user sends USDC.'),
      chain_id: z.int(),
    },
    annotations: READS,
    async run(_, { budget, client }) {
      const { left, spent, pending, wallet } = await budget().statement()
      return {
        left: formatAmount(left),
        budget: formatAmount(settings.budget ?? 0n),
        spent: formatAmount(spent),
        pending: formatAmount(pending),
        max_price: settings.maxPrice === undefined ? undefined : formatAmount(settings.maxPrice),
        allowed_schemas: settings.schemas,
        allowed_publishers: settings.publishers,
        wallet,
        chain_id: client.info.chainId,
      }
    },
  })
}
