import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { PosternError, quote } from '@postern/capabilities/errors'
import type { Blob, Upload } from '../adapters/dynamodb/blobs.ts'
import { outage } from '../base/failure.ts'
import type { Context } from '../context.ts'
import { openFieldKey, opensContent } from './field-key.ts'
import { partsOf } from './parts.ts'
import { isTrusted, type Sender } from './trust.ts'

export type Finished = ArgumentsOf<'publish/blob/finish'>['blobs'][number]

/** A little more than the SDK finishes in one invocation, and a few seconds of reading. */
const READ_BYTES = 288 << 20

/** Only the publisher's upload takes the place of a blob: when they ask for that, or cannot rely on the blob. */
export function isNeeded(upload: Upload, blob: Blob | undefined, sender: Sender): boolean {
  if (!blob) return true
  if (sender.uploader !== sender.owner || ('key' in blob.location && blob.location.key === upload.key))
    return false
  return upload.replace === true || !isTrusted(blob, sender)
}

/**
 * The uploads to hold against their digest: each of one part, and of those whose parts had no checksums as many as
 * can be read within a request. The digest of any other is checked by whoever fetches it.
 */
export function chooseToRead(uploads: (Upload | undefined)[]): Set<Upload | undefined> {
  let left = READ_BYTES
  const chosen = uploads.filter((upload) => {
    if (!upload || partsOf(upload.size).parts === 1) return true
    if (upload.checksummed || upload.size > left) return false
    left -= upload.size
    return true
  })
  return new Set(chosen)
}

/** Closes an upload, holds it against what was announced, and gives its blob. */
export async function completeUpload(
  { content, options }: Pick<Context, 'content' | 'options'>,
  upload: Upload,
  { name, etags, sealed }: Finished,
  read: boolean,
): Promise<Blob> {
  const { resource, id, contentId, field, kind, contentType, size, key } = upload
  const subject = `record ${quote(name)}, field ${quote(field)}`
  const fieldKey = kind === 'encrypted' ? await openFieldKey(options, sealed?.key, upload) : ''
  if (fieldKey === undefined) {
    throw new PosternError(
      'InvalidSealedKey',
      `The key for ${subject} is missing, or not wrapped to this service for that field. Wrap it to the service's sealingRecipient.`,
    )
  }
  const mismatch = (what: string) =>
    new PosternError(
      'UploadMismatch',
      `The ${what} of the upload for ${subject} is not as announced. Upload it again from the start.`,
    )

  const { parts } = partsOf(size)
  const head = etags.length === parts ? await content.finishUpload(key, upload.s3UploadId, etags) : undefined
  if (!head) throw mismatch('list of parts')
  if (head.size !== size) throw mismatch('size')
  const { sha256, key: wrappedKey } =
    kind === 'encrypted' && sealed ? sealed : { sha256: upload.sha256, key: undefined }
  if (read) {
    const digest = await content.digest(key, head.etag)
    if (!digest) throw outage('storage')
    if (digest !== sha256) throw mismatch('digest')
  }
  if (kind === 'encrypted' && !(await opensContent(fieldKey, await startOf(content, key)))) {
    throw new PosternError(
      'InvalidSealedKey',
      `The upload for ${subject} is not an age file that its key opens. Encrypt it to that key, and upload it again.`,
    )
  }
  return { resource, id, contentId, field, kind, contentType, size, sha256, location: { key }, wrappedKey }
}

async function startOf(content: Context['content'], key: string): Promise<Uint8Array> {
  return (await content.peek(key))?.start ?? Promise.reject(outage('storage'))
}
