import type { Client } from '@postern/client'

export async function all<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const list: Item[] = []
  for await (const item of items) list.push(item)
  return list
}

/** The schemas of the publisher's newest records, to suggest in a form. */
export async function ownSchemas(client: Client): Promise<string[]> {
  const { items } = await client.consume.search({ owner: client.did, sort: 'newest', limit: 100 }).page()
  return [...new Set(items.map(({ schema }) => schema))]
}
