import { parse } from '@postern/capabilities/parse'
import { Did } from '@postern/capabilities/scalars'
import { openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { gather, type Paging } from '../output/pages.ts'
import { describeEntry, listingTable } from '../output/records.ts'
import { readPairs, recordRef } from './arguments.ts'

interface Filters extends Paging {
  all?: boolean
  schema?: string
  owner?: string
  where?: string[]
  minPrice?: string
  maxPrice?: string
}

export async function search(cli: Cli, options: Filters, words: string[] = []): Promise<void> {
  const { schema, minPrice, maxPrice, cursor, limit = options.all ? undefined : 50 } = options
  const filters = {
    schema,
    minPrice,
    maxPrice,
    owner: parse(Did.optional(), options.owner, '--owner'),
    q: words.join(' ') || undefined,
    fields: Object.fromEntries(readPairs('--where', options.where)),
  }
  const { client } = await openSession(cli)
  const found = await gather(cli, { cursor, limit }, (paging) =>
    client.consume.search({ ...filters, ...paging }),
  )
  await cli.result(
    { records: found.items, cursor: found.cursor },
    listingTable(found.items, { owners: true }),
  )
}

export async function entry(
  cli: Cli,
  { schema, owner }: Filters,
  first: string,
  second?: string,
): Promise<void> {
  const ref =
    owner && second === undefined ? recordRef(owner, first, schema) : recordRef(first, second, schema)
  const { client } = await openSession(cli)
  const found = await client.consume.entry(ref)
  await cli.result(found, describeEntry(found))
}
