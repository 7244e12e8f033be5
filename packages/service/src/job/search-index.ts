import { mergeDue, sweep } from '../catalog/merge.ts'
import { reindexFrom } from '../catalog/reindex.ts'
import type { JobContext } from '../context.ts'

/** Indexes anew what the index's first format holds, and does the merges that are too heavy for a request. */
export async function tendIndex(context: JobContext, inTime: () => boolean): Promise<void> {
  let from: string | undefined
  do {
    from = await reindexFrom(context, from)
    await mergeDue(context.segments, Number.POSITIVE_INFINITY, inTime)
  } while (from !== undefined && inTime())
  if (inTime()) await sweep(context.segments, inTime)
}
