import { takesPayment } from '@postern/capabilities/access'
import { resourceId } from '@postern/capabilities/ids'
import type { ChangesBlock, ManifestBlock } from '@postern/capabilities/manifest'
import type { Listing } from '@postern/capabilities/reads'
import pMap from 'p-map'
import type { Head } from '../adapters/dynamodb/heads.ts'
import { chunks } from '../base/concurrency.ts'
import type { JobContext } from '../context.ts'
import { postingsOf } from './terms.ts'

export type CatalogContext = Pick<JobContext, 'blocks' | 'heads' | 'records' | 'postings'>

/**
 * Brings the records and the search index up to a committed manifest. It is safe to repeat, to run twice at
 * once, and to cut off anywhere. It notes its progress, so a manifest that is too much for one run gets through
 * in several. The next manifest is not committed before then.
 */
export async function rollForward(context: CatalogContext, head: Head | undefined): Promise<void> {
  if (!head?.work) return
  const { block: manifest } = await context.blocks.linked<ManifestBlock>(head.manifest)
  const { owner, schemaName: schema, time } = manifest
  const { indexed = 0 } = head
  let done = 0
  for (const link of manifest.changes) {
    const { block } = await context.blocks.linked<ChangesBlock>(String(link))
    for (const entries of chunks(block.entries, 100)) {
      const start = done
      done += entries.length
      if (done <= indexed) continue
      if (start > indexed) await context.heads.markProgress(head, start)
      const versions = entries.map((entry) => ({
        resource: resourceId({ owner, schema, name: entry.name }),
        owner,
        schema,
        ...entry,
        manifest: head.manifest,
        time,
      }))
      await apply(context, versions)
    }
  }
  await context.heads.markIndexed(head)
}

/** A version becomes current only once its postings are in and the one before it is archived. */
async function apply({ records, postings }: CatalogContext, versions: Listing[]): Promise<void> {
  const current = await records.findMany(versions.map(({ resource }) => resource))
  const steps = versions.map((next, i) => ({ next, before: current[i] }))
  const due = steps.filter(({ next, before }) => (before?.version ?? 0) < next.version)
  const replaced = due.flatMap(({ before }) => before ?? [])
  const replacedEarlier = await records.findArchived(
    steps
      .filter(({ next, before }) => before?.version === next.version && next.version > 1)
      .map(({ next }) => ({ resource: next.resource, version: next.version - 1 })),
  )

  await postings.add(due.flatMap(({ next }) => postingsOf(next)))
  await records.archive(replaced)
  await pMap(
    due,
    ({ next, before }) =>
      records.advance({
        ...next,
        soldUnder: takesPayment(next.access, BigInt(next.price)) ? next.access : before?.soldUnder,
      }),
    { concurrency: 16 },
  )
  await postings.remove([...replaced, ...replacedEarlier].flatMap(postingsOf))
}
