import type { Upload } from '../adapters/dynamodb/blobs.ts'
import type { Key } from '../adapters/dynamodb/table.ts'
import type { JobContext } from '../context.ts'

type Needs = Pick<JobContext, 'blobs' | 'content'>

/** Clears away an upload that can become a blob no more. Its object stays only if it has become one. */
export async function clearUpload({ blobs, content }: Needs, upload: Upload | undefined): Promise<void> {
  if (!upload) return
  const [blob] = await blobs.findMany([upload])
  if (!blob || !('key' in blob.location) || blob.location.key !== upload.key) {
    if (upload.s3UploadId) await content.abortUpload(upload.key, upload.s3UploadId)
    await content.delete(upload.key)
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
