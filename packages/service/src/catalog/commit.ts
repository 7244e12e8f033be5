import type { ManifestEntry } from '@postern/capabilities/manifest'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { CID } from 'multiformats/cid'
import type { Head } from '../adapters/dynamodb/heads.ts'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import type { Schema } from '../adapters/dynamodb/schemas.ts'
import { backOff } from '../base/concurrency.ts'
import { outage, outcomeOf } from '../base/failure.ts'
import type { JobContext } from '../context.ts'
import { mergeDue } from './merge.ts'
import { type CatalogContext, rollForward } from './roll-forward.ts'

/** Given the named records as they are now, says what the next manifest changes. It may be asked again. */
export type Plan = (current: (StoredRecord | undefined)[]) => Promise<ManifestEntry[]>

const ATTEMPTS = 60
/** Counted in characters of three bytes at worst, this keeps a block under the 1 MB that IPFS tools take. */
const BLOCK_CHARACTERS = 200_000
/** A new table takes 4,000 write units a second, so these are 20 of the 60 seconds that a request has. */
const WRITE_UNITS = 80_000
/** A request merges this much of the index, about a second's work. Heavier merges are the job's. */
const MERGE_WEIGHT = 2 << 20

/**
 * Changes a publisher's records, all or nothing, and gives the manifest that holds the result. One conditional
 * write of the head commits; a rival who was first makes this plan again on top of theirs.
 */
export function commit(
  context: CatalogContext & Pick<JobContext, 'withLock' | 'log'>,
  owner: DID,
  schema: Schema,
  resources: Hex[],
  plan: Plan,
): Promise<string | undefined> {
  const { heads, records, segments, log } = context
  const allowance = { units: WRITE_UNITS }
  return context.withLock(`${schema.schemaId}/${owner}`, async () => {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const head = await heads.get(schema.schemaId, owner)
      await rollForward(context, head, allowance)
      // With no manifest there is no record, so a stranger's removal costs one read however much it names.
      const current = head ? await records.findMany(resources) : resources.map(() => undefined)
      const entries = await plan(current)

      if (entries.length === 0) {
        if ((await heads.get(schema.schemaId, owner))?.revision === head?.revision) return head?.manifest
      } else {
        const listed = new Set(
          current.filter((record) => record && !record.removed).map((record) => record?.name),
        )
        const growth = entries.reduce(
          (sum, { name, removed }) => sum + Number(!removed) - Number(listed.has(name)),
          0,
        )
        const published = Date.now()
        const next: Head = {
          owner,
          schemaId: schema.schemaId,
          manifest: await writeManifest(context, owner, schema, head, entries, published),
          published,
          revision: (head?.revision ?? 0) + 1,
          records: (head?.records ?? 0) + growth,
          work: 'manifest',
        }
        if (await heads.advance(head, next)) {
          await rollForward(context, next, allowance)
          // The upload is whole without the merge, which the job will try again.
          await mergeDue(segments, MERGE_WEIGHT).catch((error) =>
            log({ event: 'job', what: 'index', ...outcomeOf(error) }),
          )
          return next.manifest
        }
      }
      await backOff(attempt)
    }
    throw outage('database')
  })
}

async function writeManifest(
  { blocks }: CatalogContext,
  owner: DID,
  schema: Schema,
  previous: Head | undefined,
  entries: ManifestEntry[],
  published: number,
): Promise<string> {
  const groups: ManifestEntry[][] = []
  let room = 0
  for (const entry of entries) {
    const size = JSON.stringify(entry).length
    if (size > room) {
      groups.push([])
      room = BLOCK_CHARACTERS
    }
    groups.at(-1)?.push(entry)
    room -= size
  }
  const cid = await blocks.put({
    format: 'postern/manifest@1',
    owner,
    schemaName: schema.name,
    schemaId: schema.schemaId,
    schema: CID.parse(schema.schemaCid).toV1(),
    sequence: (previous?.revision ?? 0) + 1,
    previous: previous ? CID.parse(previous.manifest).toV1() : null,
    time: Math.floor(published / 1000),
    changes: await Promise.all(
      groups.map((group) => blocks.put({ format: 'postern/changes@1', entries: group })),
    ),
  })
  return String(cid)
}
