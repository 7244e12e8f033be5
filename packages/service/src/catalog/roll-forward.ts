import { takesPayment } from '@postern/capabilities/access'
import { PosternError } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import type { ChangesBlock, ManifestBlock } from '@postern/capabilities/manifest'
import pMap from 'p-map'
import type { Head } from '../adapters/dynamodb/heads.ts'
import { type StoredRecord, writeUnitsOf } from '../adapters/dynamodb/records.ts'
import { chunks } from '../base/concurrency.ts'
import type { JobContext } from '../context.ts'
import { lowerPricesOf } from './lower-prices.ts'
import { indexRecords } from './segment.ts'

export type CatalogContext = Pick<JobContext, 'anchors' | 'blocks' | 'heads' | 'records' | 'segments'>

/** The write units that a request may still spend on records. */
export interface Allowance {
  units: number
}

const RECORDS_PER_STEP = 100

/**
 * Brings the search index and the records up to a committed manifest, in that order, so that a version is findable
 * once it is current. It is safe to repeat, to run twice at once, and to cut off anywhere. It notes its progress,
 * so a manifest that is too much for one run gets through in several. The next one is not committed before then.
 */
export async function rollForward(
  context: CatalogContext,
  head: Head | undefined,
  allowance: Allowance = { units: Number.POSITIVE_INFINITY },
): Promise<void> {
  if (!head?.work) return
  const { indexed = 0 } = head
  const versions = (await versionsIn(context, head)).slice(indexed)
  await indexRecords(context.segments, versions, head)
  for (const [step, some] of chunks(versions, RECORDS_PER_STEP).entries()) {
    if (step > 0) await context.heads.markProgress(head, indexed + step * RECORDS_PER_STEP)
    if (allowance.units <= 0) {
      throw new PosternError(
        'ServiceUnavailable',
        'The records are too large to be written in one request. Repeat it, and it goes on where it stopped.',
      )
    }
    allowance.units -= await apply(context, some)
  }
  await context.anchors.mark({ kind: 'manifest', schemaId: head.schemaId, owner: head.owner })
  await context.heads.markIndexed(head)
}

async function versionsIn({ blocks }: CatalogContext, head: Head): Promise<StoredRecord[]> {
  const {
    owner,
    schemaName: schema,
    time,
    changes,
  } = (await blocks.linked<ManifestBlock>(head.manifest)).block
  const linked = await pMap(changes, (link) => blocks.linked<ChangesBlock>(String(link)), { concurrency: 8 })
  return linked
    .flatMap(({ block }) => block.entries)
    .map((entry) => ({
      resource: resourceId({ owner, schema, name: entry.name }),
      owner,
      schema,
      ...entry,
      manifest: head.manifest,
      time,
      published: head.published,
    }))
}

const withTerms = (next: StoredRecord, before?: StoredRecord): StoredRecord => ({
  ...next,
  soldUnder: takesPayment(next.access, BigInt(next.price)) ? next.access : before?.soldUnder,
  lowerPrices: lowerPricesOf(next, before),
})

/** A version becomes current only once the one before it is archived. Gives the write units that it took. */
async function apply({ records }: CatalogContext, versions: StoredRecord[]): Promise<number> {
  const firsts = versions.filter(({ version }) => version === 1).map((first) => withTerms(first))
  const later = versions.filter(({ version }) => version > 1)
  const current = await records.findMany(later.map(({ resource }) => resource))
  const due = later.flatMap((next, i) => {
    const before = current[i]
    return (before?.version ?? 0) < next.version ? { next: withTerms(next, before), before } : []
  })

  await records.addFirstVersions(firsts)
  await records.archive(due.flatMap(({ before }) => before ?? []))
  await pMap(due, ({ next }) => records.advance(next), { concurrency: 16 })

  const replacing = due.map(({ next, before }) => {
    const archived = before ? writeUnitsOf(before) : 0
    // A write costs by the larger of the item and the one that it replaces.
    return archived + Math.max(archived, writeUnitsOf(next))
  })
  return [...firsts.map(writeUnitsOf), ...replacing].reduce((sum, units) => sum + units, 0)
}
