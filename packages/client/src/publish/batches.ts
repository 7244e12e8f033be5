import type { Access } from '@postern/capabilities/access'
import { withoutUndefined } from '@postern/capabilities/capability'
import { countValues } from '@postern/capabilities/decode'
import { limits } from '@postern/capabilities/limits'
import { CBOR } from '@ucanto/core'
import { linksOf } from '../delegation/chain.ts'
import type { Authority } from '../session.ts'

/** Cuts `items` into runs of at most `count` that weigh at most `weight`. A heavier item goes alone. */
export async function* runsOf<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  most: { count: number; weight: number },
  weigh: (item: Item) => number,
): AsyncGenerator<Item[]> {
  let run: Item[] = []
  let weight = 0
  for await (const item of items) {
    const more = weigh(item)
    if (run.length === most.count || (run.length > 0 && weight + more > most.weight)) {
      yield run
      run = []
      weight = 0
    }
    run.push(item)
    weight += more
  }
  if (run.length > 0) yield run
}

/** Room for all of a request but its records and proofs, and for what takes the place of a stand-in. */
const ENVELOPE_BYTES = 64 * 1024
const ATTACHMENT_BYTES = 400

/** A block's share of a request, in bytes: by its length or by its values, whichever limit is nearer. */
const weightOf = (block: Uint8Array) =>
  Math.max(block.length, (countValues(block) * limits.requestBytes) / limits.valuesPerRequest)

/** Five seconds of the 4,000 write units a second that a new table takes. */
const WRITE_UNITS = 20_000
/** What the service stores of a record besides its name, fields and conditions. */
const STORED_BYTES = 600

/** At most: the record with its conditions twice over, the version that it replaces, and each attachment's entry. */
const writeUnitsOf = (bytes: number, accessBytes: number, attachments: number) =>
  2 * Math.ceil((bytes + 2 * accessBytes + STORED_BYTES) / 1024) + 2 * attachments

/** Cuts records into as many as one upload may carry, and the service can write in a few seconds. */
export function batchesOf<
  Item extends { name: string; fields: object; price?: string; attachments?: unknown[] },
>(
  { proofs }: Authority,
  records: Iterable<Item> | AsyncIterable<Item>,
  access?: Access,
): AsyncGenerator<Item[]> {
  const accessBytes = JSON.stringify(access ?? {}).length
  const proofBytes = linksOf(...proofs).reduce((sum, link) => sum + weightOf(link.bytes) + 256, 0)
  const most = { count: limits.recordsPerUpload, weight: limits.requestBytes - ENVELOPE_BYTES - proofBytes }
  return runsOf(records, most, ({ name, fields, price, attachments = [] }) => {
    const block = CBOR.encode(withoutUndefined({ name, fields, price }))
    const units = writeUnitsOf(block.length, accessBytes, attachments.length)
    return Math.max(
      weightOf(block) + attachments.length * ATTACHMENT_BYTES,
      (units / WRITE_UNITS) * most.weight,
    )
  })
}
