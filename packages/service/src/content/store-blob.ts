import { PosternError, quote } from '@postern/capabilities/errors'
import type { ContentValue } from '@postern/capabilities/record'
import { ContentType, type DID, type Hex } from '@postern/capabilities/scalars'
import mime from 'mime'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { Context } from '../context.ts'
import { openFieldKey, opensContent, sealingEra } from './field-key.ts'

/** The blob for an object in one of the publisher's own stores. The object must be readable now. */
export async function storeBlob(
  { stores, secret, options }: Pick<Context, 'stores' | 'secret' | 'options'>,
  place: { resource: Hex; field: string },
  location: { owner: DID; uri: string },
  { '@type': kind, key: wrappedKey, sha256, contentType: givenType }: ContentValue,
): Promise<Blob> {
  const object = stores.find(location.owner, location.uri)
  if (!object)
    throw new PosternError('StoreNotGranted', `${quote(location.uri)} is in none of the publisher's stores`)
  const head = await object.bucket.peek(object.key)
  if (!head)
    throw new PosternError(
      'ObjectNotFound',
      `${quote(location.uri)} is not in the store, or cannot be read with the store's key and region`,
    )
  if (head.encoded)
    throw new PosternError(
      'InvalidRecords',
      `${quote(location.uri)} is stored with a Content-Encoding; store it without one`,
    )

  const fieldKey = kind === 'encrypted' ? await openFieldKey(options, wrappedKey, place) : ''
  if (fieldKey === undefined)
    throw new PosternError(
      'InvalidSealedKey',
      'has no "key" that is wrapped to this service for this record and field',
    )
  if (kind === 'encrypted' && !(await opensContent(fieldKey, head.start)))
    throw new PosternError(
      'InvalidSealedKey',
      `${quote(location.uri)} is not an age file that its "key" opens`,
    )

  // Most tools store an object as a stream of octets unless they are told better.
  const storedType = /octet-stream/.test(head.contentType ?? '')
    ? undefined
    : ContentType.safeParse(head.contentType).data
  const contentType = givenType ?? storedType ?? mime.getType(object.key) ?? 'application/octet-stream'
  const blob = { ...place, kind, contentType, size: head.size, etag: head.etag, sha256, location }
  const id = await storeBlobId({ secret, options }, blob, fieldKey)
  return { ...blob, id, ...(kind === 'encrypted' && { wrappedKey }) }
}

/** The id changes with the object's ETag, so a record whose object was replaced counts as changed. */
export async function storeBlobId(
  { secret, options }: Pick<Context, 'secret' | 'options'>,
  blob: Omit<Blob, 'id'> & { etag: string; location: { uri: string } },
  fieldKey = '',
): Promise<string> {
  const { resource, field, kind, location, etag, contentType, sha256 = '' } = blob
  const mac = await secret()
  const era = sealingEra(options, kind)
  return mac('store blob', resource, field, location.uri, etag, contentType, sha256, fieldKey, era).slice(
    0,
    32,
  )
}
