import { realpath } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import type { UploadProgress } from '@postern/client/publish/upload'
import { Home } from '@postern/home/home'
import { openPublisher } from '@postern/home/session'
import { oneLine } from '@postern/home/text'
import { type RecordsFileOptions, readRecords } from '@postern/records/records-file'
import type { Cli } from '../cli.ts'
import { count, formatBytes } from '../output/layout.ts'
import { readAccess } from './arguments.ts'
import { checkUnprotected } from './unprotected.ts'

interface Options {
  schema: string
  price?: string
  access?: string
  overwrite?: boolean
  dryRun?: boolean
  public?: boolean
  encoding?: string
  decimal?: 'point' | 'comma'
  ignoreColumn?: string[]
  allowOutside?: boolean
  publisher?: string
}

const CONFIGURE = 'postern account configure --pay-to <address>'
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
    home: await realpath(new Home(cli.io.env).folder).catch(() => undefined),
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

  const records: object[] = []
  let shown = 0
  const result = await client.publish.upload({
    schema,
    price,
    access,
    overwrite,
    dryRun,
    records: pricedRecords,
    onUnprotected: (found) => checkUnprotected(cli, options, found),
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

  const { added, changed, unchanged, manifest, payToSet } = result
  if (payToSet) cli.note(`Sales are paid to your own wallet, ${payToSet}. To change that: ${CONFIGURE}`)
  else if (!dryRun && highest > 0n && !(await client.account.get()).payTo) {
    cli.note(`Nothing sells until the publisher sets a payout address: ${CONFIGURE}`)
  }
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

function describeProgress({ phase, records, totalRecords, bytes, totalBytes }: UploadProgress): string {
  const counted = totalRecords
    ? `${records.toLocaleString('en')} of ${count(totalRecords, 'record')}`
    : count(records, 'record')
  return `${PHASES[phase]} ${counted}${totalBytes ? `, ${formatBytes(bytes)} of ${formatBytes(totalBytes)}` : ''}`
}
