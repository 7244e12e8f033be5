import { formatAmount } from '@postern/capabilities/money'
import { Name } from '@postern/capabilities/scalars'
import { seeded } from '@postern/home/profile'
import * as z from 'zod'
import { Sources } from '../sources.ts'
import { addTool, type Host, Money } from '../tool.ts'

/** Sells one file of the folder, with no schema to write. */
export function addSell(host: Host, limits: string): void {
  const { publishFrom } = host.settings
  addTool(host, 'sell', {
    title: 'Sell a file or the rows of a table',
    description: `Puts a file from ${publishFrom} up for sale, under a schema that it infers. With "private" it sells a table row by row, and every other column becomes public for good. Without "confirm" it only says what would be public. Limits: ${limits}`,
    input: {
      path: z.string().describe('Such as "tides.csv".'),
      price: Money.describe('Of each record, such as "0.25 USDC".'),
      private: z.array(z.string()).min(1).optional().describe('The columns that are for sale.'),
      name_column: z.string().optional().describe("The public column that holds the records' names."),
      sheet: z.string().optional().describe('The sheet of a workbook.'),
      schema: Name.optional().describe('By default, one that is named after the file.'),
      overwrite: z.boolean().optional().describe('Whether records of these names may be replaced.'),
      confirm: z.boolean().optional().describe('Whether to publish.'),
    },
    output: {
      published: z.boolean(),
      schema: z.string(),
      records: z.number(),
      price: z.string(),
      public_fields: z.array(z.string()),
      warnings: z.array(z.string()),
    },
    annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: true },
    async run({ path, name_column: nameColumn, confirm = false, overwrite = false, ...options }, call) {
      const { client, signal } = call
      const sources = new Sources(publishFrom, call.key ?? seeded(call).seed)
      try {
        const plan = await client.publish.plan({
          ...options,
          nameColumn,
          source: await sources.open(path),
          signal,
        })
        if (confirm)
          await plan.publish({ overwrite, signal, onProgress: ({ phase }) => call.progress(phase) })
        const { schema, count: records, publicFields, warnings } = plan
        return {
          published: confirm,
          schema,
          records,
          price: formatAmount(plan.price),
          public_fields: publicFields,
          warnings,
        }
      } finally {
        await sources.close()
      }
    },
  })
}
