import { type Batch, type Blob, blobKey, type Upload } from '../adapters/dynamodb/blobs.ts'
import type { Key } from '../adapters/dynamodb/table.ts'
import type { JobContext } from '../context.ts'

type Needs = Pick<JobContext, 'blobs' | 'content'>

const holds = (blob: Blob | undefined, key: string) =>
  blob && 'key' in blob.location && blob.location.key === key

/** Clears away an upload that can become a blob no more. Its object stays only if it has become one. */
export async function clearUpload(context: Needs, upload: Upload | Batch | undefined): Promise<void> {
  if (!upload) return
  const { blobs, content } = context
  if ('objects' in upload) await clearBatch(context, upload)
  else if (!holds((await blobs.findMany([upload]))[0], upload.key)) {
    if (upload.s3UploadId) await content.abortUpload(upload.key, upload.s3UploadId)
    await content.delete(upload.key)
  }
  await blobs.forgetUpload(upload)
}

/** Clears away the objects of a batch that became no blob, and the blobs that no record has come to point at. */
async function clearBatch(context: Needs, { objects, due }: Batch): Promise<void> {
  const found = await context.blobs.findMany(objects)
  for (const [i, object] of objects.entries()) {
    const blob = found[i]
    if (!blob || blob.due) await clearBlob(context, blobKey(object), Number(due))
    if (!holds(blob, object.key)) await context.content.delete(object.key)
  }
}

/** Clears away a blob that no record pointed at by `time`. */
export async function clearBlob({ blobs, content }: Needs, key: Key, time: number): Promise<void> {
  const object = await blobs.doom(key, time)
  if (!object) return
  await content.delete(object)
  await blobs.forgetDoomed(key)
}
