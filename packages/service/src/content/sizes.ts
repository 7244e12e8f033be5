import type { Listing } from '@postern/capabilities/answers'
import { isContentKind } from '@postern/capabilities/definition'
import { isMap } from '@postern/capabilities/scalars'
import { type SizeRange, sizeRange } from '@postern/capabilities/sizes'
import pMap from 'p-map'
import type { Context } from '../context.ts'
import { blobOf } from './link.ts'

/** Each takes a read, and anyone may ask. */
const MOST_FIELDS = 100

/** The rough size of each private field. It comes from the blob, so no manifest holds it. */
export async function sizesOf(
  context: Pick<Context, 'blobs'>,
  record: Listing,
): Promise<Record<string, SizeRange>> {
  const fields = Object.entries(record.fields)
    .filter(([, value]) => isMap(value) && isContentKind(value['@type']) && value['@type'] !== 'file')
    .slice(0, MOST_FIELDS)
  const blobs = await pMap(fields, ([field]) => blobOf(context, record, field), { concurrency: 16 })
  return Object.fromEntries(blobs.flatMap((blob) => (blob ? [[blob.field, sizeRange(blob.size)]] : [])))
}
