import { realpath } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import { Home } from '@postern/home/home'
import { openRecords } from '@postern/home/records-file'
import { openPublisher } from '@postern/home/session'
import { oneLine } from '@postern/home/text'
import type { Cli } from '../cli.ts'
import { count, formatBytes } from '../output/layout.ts'
import { readAccess } from './arguments.ts'
import {
  askingForSheet,
  describeProgress,
  notePayout,
  readingOf,
  type SettlementFlags,
  settlementIn,
  type TableFlags,
} from './publishing.ts'
import { checkConditionsDropped, checkUnprotected } from './unprotected.ts'

interface Options extends TableFlags, SettlementFlags {
  schema: string
  price?: string
  access?: string
  overwrite?: boolean
  replace?: boolean
  dryRun?: boolean
  public?: boolean
  allowOutside?: boolean
  publisher?: string
}

/** A real upload lists this many of its changes; a dry run lists them all. */
const CHANGES_SHOWN = 20

export async function upload(cli: Cli, options: Options, file: string): Promise<void> {
  const { schema, overwrite, dryRun = false } = options
  const price = options.price === undefined ? undefined : parseAmount(options.price)
  const access = await readAccess(options.access)
  const client = await openPublisher(cli, options)
  const reading = {
    ...readingOf(options),
    allowOutside: options.allowOutside,
    schema: await client.schemas.get(schema),
    home: await realpath(new Home(cli.io.env).folder).catch(() => undefined),
    note: (text: string) => cli.note(text),
  }
  const read = await askingForSheet(cli, options, (sheet) => openRecords(file, { ...reading, sheet }))

  let lowest: bigint | undefined
  let highest = 0n
  async function* pricedRecords() {
    for await (const record of read()) {
      const asked = record.price ?? price
      if (asked === undefined) {
        throw new PosternError(
          'InvalidArguments',
          `${record.origin} has no price. Give one with -p, as in -p 0.25usdc.`,
        )
      }
      if (lowest === undefined || asked < lowest) lowest = asked
      if (asked > highest) highest = asked
      yield record
    }
  }

  const records: object[] = []
  let shown = 0
  const result = await client.publish.upload({
    schema,
    price,
    access,
    ...(await settlementIn(options)),
    overwrite,
    replace: options.replace,
    dryRun,
    records: pricedRecords,
    onUnprotected: (found) => checkUnprotected(cli, options, found),
    onConditionsDropped: (names) => checkConditionsDropped(cli, options, names),
    onRecord({ name, resource, change }) {
      if (cli.options.json) records.push({ name, resource, change })
      else if (change !== 'unchanged' && (dryRun || shown < CHANGES_SHOWN)) {
        shown++
        // If stdout is broken, writing the result reports it.
        cli.write(`${change.padEnd(7)}  ${resource}  ${oneLine(name)}\n`).catch(() => {})
      }
    },
    onProgress: (progress) => cli.progress(() => describeProgress(progress)),
  })

  const { added, changed, unchanged, manifest } = result
  await notePayout(cli, client, result, !dryRun && highest > 0n)
  if (dryRun && changed > 0 && !overwrite) cli.note('To publish the changed records, add --overwrite.')
  const prices =
    lowest === highest ? formatAmount(highest) : `${formatAmount(lowest ?? 0n)} to ${formatAmount(highest)}`
  const totals = `${added} added, ${changed} changed, ${unchanged} unchanged, at ${prices}`
  const more = added + changed > shown ? `and ${count(added + changed - shown, 'more record')}\n` : ''
  await cli.result(
    { ...result, dryRun, records },
    dryRun
      ? `Dry run, nothing was published: ${totals}.`
      : `${more}${totals}; ${formatBytes(result.uploadedBytes)} uploaded.\nManifest ${manifest}`,
  )
}
