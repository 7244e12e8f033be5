import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import type { Listing } from '@postern/capabilities/reads'
import pMap from 'p-map'
import type { Context } from '../context.ts'
import { openFieldKey } from './field-key.ts'
import { blobOf } from './link.ts'

/** Refuses the sale of a record whose private content could not be served now, as when its store has lost it. */
export async function checkServable(
  context: Pick<Context, 'blobs' | 'stores' | 'options'>,
  record: Listing,
): Promise<void> {
  async function check(field: string) {
    const refuse = (cause: string) =>
      new PosternError('NotForSale', `Field ${quote(field)} cannot be served, so nothing was paid. ${cause}`)
    const blob = await blobOf(context, record, field)
    if (!blob || blob.kind === 'file') return
    if (blob.kind === 'encrypted' && !(await openFieldKey(context.options, blob.wrappedKey, blob))) {
      throw refuse("None of the service's sealing keys opens it. Tell the operator.")
    }
    if ('key' in blob.location) return
    await context.stores.open(blob.location).catch((error) => {
      throw isPosternError(error, 'StoreNotGranted', 'ObjectNotFound') ? refuse(error.message) : error
    })
  }
  await pMap(Object.keys(record.fields), check, { concurrency: 16 })
}
