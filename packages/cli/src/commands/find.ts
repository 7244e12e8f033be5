import { openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { widthOf } from '../output/layout.ts'
import { gather, type Paging } from '../output/pages.ts'
import { describeEntry, listingTable } from '../output/records.ts'
import { recordRef } from './arguments.ts'
import { type FilterFlags, searchFor, unknownOperator } from './filters.ts'

type Filters = FilterFlags & Paging & { all?: boolean }

export async function search(cli: Cli, options: Filters, words: string[] = []): Promise<void> {
  const { cursor, limit = options.all ? undefined : 50 } = options
  const query = searchFor(options, words)
  const { client } = await openSession(cli)
  // `a==b` asks for the value "=b". If no record has that, it was meant as an operator.
  const doubtful = options.where?.find((condition) => /^[^=]+==/.test(condition))
  if (doubtful && (await client.consume.search({ ...query, limit: 1 }).page()).items.length === 0)
    throw unknownOperator(doubtful)
  const found = await gather(cli, { cursor, limit }, (paging) =>
    client.consume.search({ ...query, ...paging }),
  )
  await cli.result(
    { records: found.items, cursor: found.cursor },
    listingTable(found.items, { width: widthOf(cli.io.stdout) }),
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
