import type { Listing } from '@postern/capabilities/answers'
import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { Context } from '../context.ts'
import { openFieldKey, opensContent } from './field-key.ts'
import { blobOf } from './link.ts'
import { storeBlobId } from './store-blob.ts'

type Needs = Pick<Context, 'blobs' | 'stores' | 'secret' | 'options'>

/** An object up to this size is held against its digest at each sale. A larger one is judged by its ETag. */
const READ_BYTES = 8 << 20

/** Refuses the sale of a record that has no private content, or whose content could not be served now. */
export async function checkServable(context: Needs, record: Listing): Promise<void> {
  async function check(field: string): Promise<boolean> {
    const refuse = (cause: string) =>
      new PosternError('NotForSale', `Field ${quote(field)} cannot be served, so nothing was paid. ${cause}`)
    const blob = await blobOf(context, record, field)
    if (!blob || blob.kind === 'file') return false
    const key = blob.kind === 'encrypted' ? await openFieldKey(context.options, blob.wrappedKey, blob) : ''
    if (key === undefined) throw refuse("None of the service's sealing keys opens it. Tell the operator.")
    if ('key' in blob.location) return true
    const fits = await stillFits(context, { ...blob, location: blob.location }, key).catch((error) => {
      throw isPosternError(error, 'StoreNotGranted', 'ObjectNotFound') ? refuse(error.message) : error
    })
    if (fits) return true
    throw refuse(
      "The object in the publisher's store does not fit the digest or key that it was published with. Tell the publisher to publish it again.",
    )
  }
  // A plain field can look like content, so only the blobs tell for sure.
  const isPrivate = await pMap(Object.keys(record.fields), check, { concurrency: 16 })
  if (!isPrivate.includes(true))
    throw new PosternError('NotForSale', 'Nothing in the record is private, so nothing was paid.')
}

/** Whether a buyer's client would accept the object as it is now. With neither digest nor key, it takes any. */
async function stillFits(
  context: Needs,
  blob: Blob & { location: { uri: string; owner: DID } },
  fieldKey: string,
): Promise<boolean> {
  const { bucket, key, size, etag } = await context.stores.open(blob.location)
  if (!blob.sha256 && !fieldKey) return true
  if (size !== blob.size) return false
  if (blob.sha256 && size <= READ_BYTES) return (await bucket.digest(key, etag)) === blob.sha256
  if (blob.etag !== undefined) return etag === blob.etag
  // A blob with no ETag has it in its id. So has a sealed one, but beside a sealing key that may be retired.
  if (!fieldKey) return blob.id === (await storeBlobId(context, { ...blob, etag }))
  const start = (await bucket.peek(key))?.start
  return start !== undefined && opensContent(fieldKey, start)
}
