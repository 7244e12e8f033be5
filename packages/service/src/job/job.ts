import pMap from 'p-map'
import type { Upload } from '../adapters/dynamodb/blobs.ts'
import type { Head } from '../adapters/dynamodb/heads.ts'
import type { Purchase } from '../adapters/dynamodb/purchases.ts'
import type { Key } from '../adapters/dynamodb/table.ts'
import { isRefusal, outcomeOf } from '../base/failure.ts'
import { rollForward } from '../catalog/roll-forward.ts'
import { clearBlob, clearUpload } from '../content/clear.ts'
import { createJobContext, type JobContext } from '../context.ts'
import type { JobOptions } from '../options.ts'
import { advance } from '../payment/advance.ts'
import { backfillPayers } from '../payment/backfill.ts'
import { anchorChanges } from '../registry/anchor.ts'
import type { JobReport } from './report.ts'
import { tendIndex } from './search-index.ts'

/** A run begins no new work after this long, so that it ends before the next. */
const RUN_MILLISECONDS = 45_000
const STUCK_MILLISECONDS = 10 * 60_000

/** Makes the scheduled job, which finishes whatever requests have left undone. Runs may overlap. */
export function createJob(options: JobOptions): () => Promise<JobReport> {
  const context = createJobContext(options)
  const { table, log } = context

  return async () => {
    const report: JobReport = { handled: 0, failed: 0, stuckPurchases: 0 }
    const started = Date.now()
    const attempt = (what: string, task: () => Promise<unknown>) =>
      task().catch((error) => {
        report.failed++
        log({ event: 'job', what, ...outcomeOf(error) })
      })

    const queues: Record<string, (key: Key) => Promise<void>> = {
      purchase: (key) => carryOn(context, key, report),
      'self-pay': (key) => carryOn(context, key, report),
      manifest: async (key) => rollForward(context, await table.get<Head>(key)),
      upload: async (key) => clearUpload(context, await table.get<Upload>(key)),
      blob: (key) => clearBlob(context, key, started),
      segment: (key) => context.segments.clear(key, started),
    }
    const hasTime = () => Date.now() - started <= RUN_MILLISECONDS
    async function* inTime(queue: string) {
      for await (const key of table.due(queue, started)) {
        if (!hasTime()) return
        yield key
      }
    }

    await attempt('relayer', async () => {
      const relayer = await context.relayer()
      report.relayerBalance = await relayer.balance()
      await relayer.queue.tend()
    })
    // The queues run side by side, so that a flood in one starves no other.
    await pMap(Object.entries(queues), ([queue, handle]) => {
      const handleOne = (key: Key) => attempt(queue, () => handle(key).then(() => report.handled++))
      return attempt(queue, () => pMap(inTime(queue), handleOne, { concurrency: 8 }))
    })
    const { registry } = options
    if (registry) {
      await attempt('anchor', () => anchorChanges(context, registry, hasTime))
      await attempt('anchor', async () => {
        const [oldest] = await context.anchors.oldest(1, Date.now())
        report.anchorLagSeconds = oldest ? Math.floor((Date.now() - Number(oldest.due)) / 1000) : 0
      })
    }
    await attempt('payers', () => backfillPayers(context, hasTime))
    // Last, since it keeps the processor busy, and nobody's money waits for it.
    await attempt('index', () => tendIndex(context, hasTime))
    log({ level: 'info', event: 'job', outcome: 'ok', milliseconds: Date.now() - started })
    return report
  }
}

async function carryOn(context: JobContext, key: Key, report: JobReport): Promise<void> {
  const found = await context.table.get<Purchase>(key)
  if (!found) return
  const { purchase, obstacle } = await advance(context, found)
  const failed = obstacle !== undefined && !isRefusal(obstacle)
  // A payer who empties their wallet or never sends is nothing for the operator to mend.
  const upToPayer =
    isRefusal(obstacle) && obstacle.name !== 'NotSponsored' && obstacle.name !== 'RelayerOutOfGas'
  const upToService =
    purchase.state === 'settled' ||
    (purchase.state === 'pending' && (failed || (purchase.relay && !upToPayer)))
  if (upToService && Date.now() - purchase.since > STUCK_MILLISECONDS) report.stuckPurchases++
  if (failed) throw obstacle
}
