import { createReadStream } from 'node:fs'
import { mkdir, open, rename, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import type { Context, Metadata, Store, StoredObject } from '@20minutes/s3rver'
import S3Error from '@20minutes/s3rver/lib/models/error.js'
import { withDraft, withLock } from './files.ts'

type Place = Pick<StoredObject, 'bucket' | 'key'>

const pathOf = (store: Store, { bucket, key }: Place, file = 'object') =>
  store.getResourcePath(bucket, key, file)

/** Makes `draft` the object's content. A reader sees the old object or the new one, never a mix. */
export function place(store: Store, at: Place, draft: string, metadata: Metadata, etag: string) {
  const path = pathOf(store, at)
  return withLock(path, async () => {
    await mkdir(dirname(path), { recursive: true })
    await store.putMetadata(at.bucket, at.key, metadata, etag)
    await rename(draft, path)
  })
}

/** The bytes that a Range header asks for. S3 ignores a header that it cannot read. */
function rangeOf(header: string | undefined, size: number) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? []
  if (first && last && Number(last) < Number(first)) return undefined
  if (first) return { start: Number(first), end: Math.min(last ? Number(last) : size, size - 1) }
  return last ? { start: Math.max(0, size - Number(last)), end: size - 1 } : undefined
}

/** Whole objects as S3 treats them: changed in one step, and read with If-Match and every form of Range. */
export const objects = (
  store: Store,
  { headers }: Context,
): Pick<Store, 'putObject' | 'getObject' | 'deleteObject'> => ({
  putObject: (object) =>
    withDraft(store, async (draft) => {
      const [size, md5] = await store.putContent(draft, object.content)
      await place(store, object, draft, object.metadata, md5)
      return { size, md5 }
    }),

  getObject(bucket, key) {
    const path = pathOf(store, { bucket, key })
    return withLock(path, async () => {
      const object = await store.getObject(bucket, key)
      if (!object) return null
      const wanted = headers['if-match']?.replaceAll('"', '')
      if (wanted && wanted !== '*' && `"${wanted}"` !== object.metadata.etag) {
        object.content?.destroy()
        throw new S3Error('PreconditionFailed', 'The object has another ETag.')
      }
      const range = rangeOf(headers.range, object.size)
      if (!range) return object
      object.content?.destroy()
      const content =
        range.start > range.end ? null : createReadStream('', { fd: await open(path), ...range })
      return Object.assign(object, { range, content })
    })
  },

  // s3rver also removes empty folders, from under objects that are being written into them.
  deleteObject: (bucket, key) =>
    withLock(pathOf(store, { bucket, key }), async () => {
      for (const file of ['object', 'object.md5', 'metadata.json'])
        await rm(pathOf(store, { bucket, key }, file), { force: true })
    }),
})
