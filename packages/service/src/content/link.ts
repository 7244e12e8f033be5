import { timingSafeEqual } from 'node:crypto'
import { limits } from '@postern/capabilities/limits'
import type { Fields } from '@postern/capabilities/record'
import type { Hex } from '@postern/capabilities/scalars'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { Mac } from '../adapters/dynamodb/secret.ts'
import type { Bucket } from '../adapters/s3/bucket.ts'
import { nowSeconds } from '../base/clock.ts'
import { outage } from '../base/failure.ts'
import type { Context } from '../context.ts'
import { blobIdIn } from './blob-id.ts'

/** The blob that a record's field points at. A value that only looks like content points at none. */
export async function blobOf(
  { blobs }: Pick<Context, 'blobs'>,
  { resource, fields }: { resource: Hex; fields: Fields },
  field: string,
): Promise<Blob | undefined> {
  const id = blobIdIn(fields, field)
  const blob = id ? await blobs.findPublished({ resource, id }) : undefined
  return blob?.field === field ? blob : undefined
}

/** A short-lived URL of a blob's bytes. It says nothing of who asked for it. */
export async function linkTo(
  { content, stores, secret, options }: Pick<Context, 'content' | 'stores' | 'secret' | 'options'>,
  blob: Blob,
) {
  const { resource, id, location, contentType } = blob
  const expires = nowSeconds() + limits.fetchUrlSeconds
  if ('key' in location)
    return {
      url: await content.downloadUrl(location.key, contentType, limits.fetchUrlSeconds),
      expires,
      size: blob.size,
    }

  const { bucket, key, presign, size, etag } = await stores.open(location)
  const url = presign
    ? await bucket.downloadUrl(key, contentType, limits.fetchUrlSeconds)
    : `${options.contentUrl}/content/${resource}/${id}?expires=${expires}&signature=${signatureOf(await secret(), blob, expires)}`
  return { url, expires, size, etag }
}

/** A link at which the content function streams any blob, checked, with `receipt` as its PAYMENT-RESPONSE. */
export async function x402LinkTo(
  { secret, options }: Pick<Context, 'secret' | 'options'>,
  blob: Blob,
  receipt: string,
): Promise<string> {
  const expires = nowSeconds() + limits.fetchUrlSeconds
  const signature = signatureOf(await secret(), blob, expires, receipt)
  const query = new URLSearchParams({ expires: String(expires), signature, x402: receipt })
  return `${options.contentUrl}/content/${blob.resource}/${blob.id}?${query}`
}

/** The object that holds a blob's bytes, as it is now. */
export async function objectOf(
  { content, stores }: Pick<Context, 'stores'> & { content: Bucket | undefined },
  { location }: Blob,
) {
  if ('uri' in location) return stores.open(location)
  const head = await content?.head(location.key)
  if (!content || !head) throw outage('storage')
  return { bucket: content, key: location.key, ...head }
}

const signatureOf = (
  mac: Mac,
  { resource, id }: Pick<Blob, 'resource' | 'id'>,
  expires: number,
  receipt?: string,
) => mac('link', resource, id, expires, ...(receipt === undefined ? [] : [receipt]))

/** Whether `query` is that of a link to this blob which has not expired. */
export function isLive(mac: Mac, blob: Pick<Blob, 'resource' | 'id'>, query: URLSearchParams): boolean {
  const expires = Number(query.get('expires'))
  const [given, expected] = [
    Buffer.from(query.get('signature') ?? ''),
    Buffer.from(signatureOf(mac, blob, expires, query.get('x402') ?? undefined)),
  ]
  return given.length === expected.length && timingSafeEqual(given, expected) && expires >= nowSeconds()
}
