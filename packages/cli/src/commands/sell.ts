import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import type { Client, SalePlan, SellOptions } from '@postern/client'
import { createSeed } from '@postern/client/seed'
import { Home } from '@postern/home/home'
import { findService, readProfile } from '@postern/home/profile'
import { openPublisher } from '@postern/home/session'
import { oneLine } from '@postern/home/text'
import { findLocal } from '@postern/local/find'
import type { Cli } from '../cli.ts'
import { count, facts, formatBytes, table } from '../output/layout.ts'
import { confirm } from '../prompt.ts'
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

interface Options extends TableFlags, SettlementFlags {
  price: string
  schema?: string
  access?: string
  reveal?: string[]
  sample?: number
  dir: string
  replace?: boolean
  relist?: boolean
  dryRun?: boolean
  yes?: boolean
  publisher?: string
}

const CELL_WIDTH = 28

export async function sell(cli: Cli, options: Options, source: string): Promise<void> {
  const { schema, reveal, sample, relist, replace, dryRun, yes } = options
  const price = parseAmount(options.price)
  const access = await readAccess(options.access)
  const client = await openSeller(cli, options)
  const exclude = new Home(cli.io.env).folder
  const asked: SellOptions = {
    ...readingOf(options),
    ...(await settlementIn(options)),
    source,
    price,
    schema,
    access,
    reveal,
    sample,
    relist,
    exclude,
  }
  const plan = await askingForSheet(cli, options, async (sheet) => client.publish.plan({ ...asked, sheet }))

  const { publish, ...planned } = plan
  const summary = describePlan(plan)
  if (dryRun) return cli.result({ ...planned, dryRun }, `${summary}\n\nDry run, nothing was published.`)
  cli.note(`${summary}\n`)
  if (!yes && !(await confirm(cli, 'What is public stays public. Publish?', '--yes')))
    throw new PosternError('Cancelled', 'Nothing was published.')

  const sold = await publish({
    replace,
    onProgress: (progress) => cli.progress(() => describeProgress(progress)),
  })
  await notePayout(cli, client, sold, price > 0n)
  const links = sold.records.map(({ name, url }) => `${url}  ${oneLine(name)}\n`).join('')
  const totals = `${sold.added} added, ${sold.changed} changed, ${sold.unchanged} unchanged`
  await cli.result(sold, `${links}${totals}; ${formatBytes(sold.uploadedBytes)} uploaded.`)
}

/** Does what `init` would, where that is still to do. */
async function openSeller(cli: Cli, options: Options): Promise<Client> {
  const profile = await readProfile(cli)
  const { home, seed } = profile
  const named = await findService(cli, profile)
  const service = named ?? (await localService(options.dir))
  if (home && service) {
    if (!seed && (await home.plantSeed(createSeed())))
      cli.note(
        `Made a seed in ${home.folder}. It is the only way back to your wallet. To back it up: postern seed`,
      )
    // POSTERN_SERVICE stands in for the saved service, and --service does not replace one.
    if (!(await home.service()) && (cli.options.service || !named)) {
      await home.setService(service)
      cli.note(`Your service is ${service}. To change that: postern init --service <url>`)
    }
  }
  if (home && !service) {
    throw new PosternError(
      'InvalidConfiguration',
      'No service is set. Give one with --service <url>, or run postern dev in this folder to start one.',
    )
  }
  return openPublisher(cli, options)
}

/** The URL of the stack that `postern dev` runs on `dir`. A folder from someone else cannot name another machine. */
async function localService(dir: string): Promise<string | undefined> {
  try {
    const { url } = await findLocal(dir)
    return /^http:\/\/127\.0\.0\.1:\d+$/.test(url) ? url : undefined
  } catch (error) {
    if (isPosternError(error, 'ServiceUnreachable')) return undefined
    throw error
  }
}

function cellOf(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value ?? undefined)
  return text?.length > CELL_WIDTH ? `${text.slice(0, CELL_WIDTH - 1)}…` : text
}

function describePlan(plan: SalePlan): string {
  const { kind, publicFields, privateColumns, preview, published } = plan
  const forSale = kind === 'files' ? 'the content of each file' : `${privateColumns.join(', ')}, of each row`
  const rows = preview.map(({ name, fields }) =>
    [name, ...publicFields.map((field) => fields[field])].map(cellOf),
  )
  const asShown = (field: string) => (kind === 'files' && field === 'size' ? 'size (rounded up)' : field)
  const more =
    plan.count > preview.length ? `\nand ${(plan.count - preview.length).toLocaleString('en')} more` : ''
  const summary = facts({
    selling: `${count(plan.count, kind === 'files' ? 'file' : 'row')} at ${formatAmount(plan.price)} each`,
    'for sale': `${forSale} (${formatBytes(plan.bytes)} in all)`,
    public: ["the record's name", ...publicFields.map(asShown)].join(', '),
    schema: `${plan.schema}${plan.registered ? '' : ' (new)'}`,
    'on sale':
      published > 0
        ? `${count(published, 'record')} already; those that differ change for their buyers too`
        : undefined,
  })
  const parts = [
    summary,
    table(['RECORD', ...publicFields], rows) + more,
    plan.warnings.map(oneLine).join('\n'),
  ]
  return parts.filter(Boolean).join('\n\n')
}
