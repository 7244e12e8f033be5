import { PosternError } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import type { Cli } from '../cli.ts'
import { count, formatBytes, table } from '../output/layout.ts'
import { type RecordsFileOptions, readRecords } from '../records/records-file.ts'
import { openPublisher } from '../session.ts'
import { readAccess } from './arguments.ts'

interface Options {
  schema: string
  price?: string
  access?: string
  overwrite?: boolean
  dryRun?: boolean
  encoding?: string
  decimal?: 'point' | 'comma'
  ignoreColumn?: string[]
  allowOutside?: boolean
  publisher?: string
}

const PHASES = { validate: 'Checked', compare: 'Compared', upload: 'Published' }
/** A real upload lists this many of its changes; a dry run lists them all. */
const CHANGES_SHOWN = 20
const TENTH_OF_A_CENT = 1000n
const TINY_PRICES =
  'The file has prices under 0.001 USDC. A bare 5 is five millionths; for 5 USDC, write 5usdc.'

export async function upload(cli: Cli, options: Options, file: string): Promise<void> {
  const { schema, overwrite, dryRun = false } = options
  const price = options.price === undefined ? undefined : parseAmount(options.price)
  const access = await readAccess(options.access)
  const client = await openPublisher(cli, options)
  const reading: RecordsFileOptions = {
    ...options,
    schema: await client.schemas.get(schema),
    decimal: options.decimal && (options.decimal === 'point' ? '.' : ','),
    ignoreColumns: options.ignoreColumn,
    note: (text) => cli.note(text),
  }

  let lowest: bigint | undefined
  let highest = 0n
  async function* pricedRecords() {
    for await (const record of readRecords(file, reading)) {
      const asked = record.price ?? price
      if (asked === undefined) {
        throw new PosternError(
          'InvalidArguments',
          `${record.origin} has no price. Give one with -p, as in -p 0.25usdc.`,
        )
      }
      if (record.price && record.price < TENTH_OF_A_CENT) cli.note(TINY_PRICES)
      if (lowest === undefined || asked < lowest) lowest = asked
      if (asked > highest) highest = asked
      yield record
    }
  }

  const records: { name: string; resource: string; change: string }[] = []
  const result = await client.publish.upload({
    schema,
    price,
    access,
    overwrite,
    dryRun,
    records: pricedRecords,
    onRecord(record) {
      const shown = record.change !== 'unchanged' && (dryRun || records.length < CHANGES_SHOWN)
      if (shown || cli.options.json) records.push(record)
    },
    onProgress: ({ phase, records, totalRecords, bytes, totalBytes }) =>
      cli.progress(() => {
        const content = totalBytes ? `, ${formatBytes(bytes)} of ${formatBytes(totalBytes)}` : ''
        return `${PHASES[phase]} ${count(records, 'record')}${totalRecords ? ` of ${totalRecords.toLocaleString('en')}` : ''}${content}`
      }),
  })

  const { added, changed, unchanged, manifest, payToSet } = result
  if (payToSet)
    cli.note(
      `Sales are paid to your own wallet, ${payToSet}. To change that: postern account configure --pay-to <address>`,
    )
  else if (!dryRun && highest > 0n && !(await client.account.get()).payTo) {
    cli.note(
      'Nothing sells until the publisher sets a payout address: postern account configure --pay-to <address>',
    )
  }
  if (dryRun && changed > 0 && !overwrite) cli.note('To publish the changed records, add --overwrite.')
  const prices =
    lowest === highest ? formatAmount(highest) : `${formatAmount(lowest ?? 0n)} to ${formatAmount(highest)}`
  const totals = `${added} added, ${changed} changed, ${unchanged} unchanged, at ${prices}`
  const listed = cli.options.json ? [] : records.map(({ change, name, resource }) => [change, name, resource])
  const lines = [
    table(['CHANGE', 'NAME', 'RESOURCE'], listed),
    added + changed > listed.length ? `and ${count(added + changed - listed.length, 'more record')}` : '',
    dryRun
      ? `Dry run, nothing was published: ${totals}.`
      : `${totals}; ${formatBytes(result.uploadedBytes)} uploaded.\nManifest ${manifest}`,
  ]
  await cli.result({ ...result, dryRun, records }, lines.filter(Boolean).join('\n'))
}
