import { realpath } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import { fromFile } from '@postern/client/content/source'
import { openPublisher } from '@postern/home/session'
import { toJson } from '@postern/home/text'
import type { Cli } from '../cli.ts'
import { count, formatTime, table, widthOf } from '../output/layout.ts'
import { gather, type Paging } from '../output/pages.ts'
import { describeEntry, formatPrice, listingTable, summary } from '../output/records.ts'
import { saveOutput } from '../output/save.ts'
import { readAccess } from './arguments.ts'
import { checkUnprotected } from './unprotected.ts'

type InSchema = { schema: string; publisher?: string }

export async function list(cli: Cli, options: Paging & Partial<InSchema>): Promise<void> {
  const client = await openPublisher(cli, options)
  const { items, cursor } = await gather(cli, options, (paging) =>
    client.publish.list({ schema: options.schema, ...paging }),
  )
  await cli.result(
    { records: items, cursor },
    listingTable(items, { owners: false, width: widthOf(cli.io.stdout) }),
  )
}

export async function entry(cli: Cli, options: InSchema, name: string): Promise<void> {
  const client = await openPublisher(cli, options)
  const found = await client.publish.entry({ schema: options.schema, name })
  await cli.result(found, describeEntry(found))
}

export async function remove(cli: Cli, options: InSchema, names: string[]): Promise<void> {
  const client = await openPublisher(cli, options)
  const { manifest } = await client.publish.remove({ schema: options.schema, names })
  await cli.result(
    { manifest, removed: names },
    `Took ${count(names.length, 'record')} off sale. Buyers keep access.\nManifest ${manifest}`,
  )
}

export async function price(
  cli: Cli,
  options: InSchema & { price?: string; access?: string; public?: boolean },
  names: string[],
): Promise<void> {
  const access = await readAccess(options.access)
  if (options.price === undefined && !access)
    throw new PosternError('InvalidArguments', 'Give the new --price, the new --access, or both.')
  const client = await openPublisher(cli, options)
  const result = await client.publish.update({
    schema: options.schema,
    names,
    price: options.price,
    access,
    onUnprotected: (found) => checkUnprotected(cli, options, found),
  })
  const at = options.price === undefined ? '' : `, at ${formatAmount(parseAmount(options.price))}`
  await cli.result(
    result,
    `${result.changed} changed, ${result.unchanged} unchanged${at}.\nManifest ${result.manifest}`,
  )
}

export async function history(cli: Cli, options: InSchema & Paging, name: string): Promise<void> {
  const client = await openPublisher(cli, options)
  const { items, cursor } = await gather(cli, options, (paging) =>
    client.publish.history({ schema: options.schema, name, ...paging }),
  )
  const rows = items.map(({ version, time, price, removed, fields }) => [
    version,
    formatTime(time),
    removed ? 'removed' : formatPrice(price),
    summary(fields),
  ])
  await cli.result({ versions: items, cursor }, table(['VERSION', 'TIME', 'PRICE', 'FIELDS'], rows))
}

export async function exportManifest(
  cli: Cli,
  options: InSchema & { car?: boolean; output?: string },
): Promise<void> {
  const { schema, car } = options
  const output = options.output === '-' ? undefined : options.output
  if (car && !output && (cli.options.json || cli.io.stdout.isTTY)) {
    throw new PosternError('InvalidArguments', 'A CAR is binary. Name a file for it with -o.')
  }
  const { publish } = await openPublisher(cli, options)
  const data = car ? publish.exportCar({ schema }) : `${toJson(await publish.exportJson({ schema }))}\n`
  if (output) {
    const path = await saveOutput(output, data)
    await cli.result({ path }, `Wrote ${path}`)
  } else for await (const chunk of typeof data === 'string' ? [data] : data) await cli.write(chunk)
}

export async function seal(
  cli: Cli,
  options: InSchema & { field: string; output: string },
  name: string,
  file: string,
): Promise<void> {
  const { schema, field } = options
  const [input, output] = await Promise.all(
    [file, options.output].map((path) => realpath(path).catch(() => {})),
  )
  if (input && input === output)
    throw new PosternError(
      'InvalidArguments',
      'The ciphertext would replace the file that it is made from. Give -o another name.',
    )
  const client = await openPublisher(cli, options)
  const { stream, key, contentType } = await client.publish.seal({
    schema,
    name,
    field,
    content: fromFile(file),
  })
  const path = await saveOutput(options.output, stream)
  const value = { '@type': 'encrypted', key, contentType }
  cli.note(
    `Put ${path} in your store. Then publish this as the field's value, with the object's "uri" added:`,
  )
  await cli.result({ path, value }, toJson(value))
}
