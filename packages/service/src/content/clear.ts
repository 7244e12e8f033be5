import type { Batch, Upload } from '../adapters/dynamodb/blobs.ts'
import type { Key } from '../adapters/dynamodb/table.ts'
import type { JobContext } from '../context.ts'

type Needs = Pick<JobContext, 'blobs' | 'content'>

/** Clears away an upload that can become a blob no more. An object stays only if it has become one. */
export async function clearUpload(
  { blobs, content }: Needs,
  upload: Upload | Batch | undefined,
): Promise<void> {
  if (!upload) return
  const objects = 'objects' in upload ? upload.objects : [upload]
  const found = await blobs.findMany(objects)
  for (const [i, { key }] of objects.entries()) {
    const location = found[i]?.location
    if (location && 'key' in location && location.key === key) continue
    if ('s3UploadId' in upload && upload.s3UploadId) await content.abortUpload(key, upload.s3UploadId)
    await content.delete(key)
  }
  await blobs.forgetUpload(upload)
}

/** Clears away a blob that no record pointed at by `time`. */
export async function clearBlob({ blobs, content }: Needs, key: Key, time: number): Promise<void> {
  const object = await blobs.doom(key, time)
  if (!object) return
  await content.delete(object)
  await blobs.forgetDoomed(key)
}
