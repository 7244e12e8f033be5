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
  const mac = await secret()
  const id = mac(
    'store blob',
    place.resource,
    place.field,
    location.uri,
    head.etag,
    contentType,
    sha256 ?? '',
    fieldKey,
    sealingEra(options, kind),
  ).slice(0, 32)
  return {
    ...place,
    id,
    kind,
    contentType,
    size: head.size,
    sha256,
    location,
    ...(kind === 'encrypted' && { wrappedKey }),
  }
}
