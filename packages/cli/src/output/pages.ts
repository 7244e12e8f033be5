import { limits } from '@postern/capabilities/limits'
import type { Paged } from '@postern/client'
import type { Cli } from '../cli.ts'

export interface Paging {
  limit?: number
  cursor?: string
}

/** Reads pages until there are `limit` items or no more, and says how to go on if there are more. */
export async function gather<T>(
  cli: Pick<Cli, 'note' | 'progress'>,
  { limit = Number.POSITIVE_INFINITY, cursor }: Paging,
  list: (paging: Paging) => Paged<T>,
): Promise<{ items: T[]; cursor?: string }> {
  const items: T[] = []
  do {
    const page = await list({ cursor, limit: Math.min(limits.pageSize, limit - items.length) }).page()
    items.push(...page.items)
    cursor = page.cursor
    cli.progress(() => `Read ${items.length}`)
  } while (cursor && items.length < limit)
  if (cursor) cli.note(`There may be more. Go on with: --cursor ${cursor}`)
  else if (items.length === 0) cli.note('There are none.')
  return { items, cursor }
}
