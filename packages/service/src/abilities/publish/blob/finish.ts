import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { PosternError, quote } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { BLOB_URI } from '@postern/capabilities/record'
import pMap from 'p-map'
import type { Blob, Upload } from '../../../adapters/dynamodb/blobs.ts'
import { outage } from '../../../base/failure.ts'
import { clearUpload } from '../../../content/clear.ts'
import { openFieldKey, opensContent } from '../../../content/field-key.ts'
import { partsOf, uploadNotFound } from '../../../content/parts.ts'
import { isSenders, isTrusted, type Sender, senderOf } from '../../../content/trust.ts'
import type { Context } from '../../../context.ts'
import type { Handler } from '../../handler.ts'

type Needs = 'blobs' | 'content' | 'options'
type Finished = ArgumentsOf<'publish/blob/finish'>['blobs'][number]

/** A little more than the SDK finishes in one invocation, and a few seconds of reading. */
const READ_BYTES = 288 << 20

export const handle: Handler<'publish/blob/finish', Needs> = async (context, input) => {
  const { subject: owner, nb } = input
  const sender = senderOf(input)
  const { blobs } = context
  const wanted = nb.blobs.map((blob) => ({
    ...blob,
    resource: resourceId({ owner, schema: nb.schema, name: blob.name }),
    id: blob.upload.slice(0, 32),
  }))
  // In this order, since a rival adds the blob before it forgets the upload.
  const uploads = await pMap(wanted, ({ resource, upload }) => blobs.findUpload(resource, upload), {
    concurrency: 16,
  })
  const existing = await blobs.findMany(wanted)
  const isKnown = ({ field }: Finished, i: number) => {
    const [upload, blob] = [uploads[i], existing[i]]
    if (upload) return upload.field === field && isSenders(upload, sender)
    return blob?.field === field && isTrusted(blob, sender)
  }
  if (!wanted.every(isKnown)) throw uploadNotFound()

  const toRead = chooseToRead(uploads)
  const uris = await pMap(
    wanted,
    async (finished, i) => {
      const [upload, before] = [uploads[i], existing[i]]
      if (upload && isNeeded(upload, before, sender)) {
        const blob = {
          ...(await complete(context, upload, finished, toRead.has(upload))),
          uploader: sender.uploader,
        }
        if ((before && (await blobs.replace(before, blob))) || (await blobs.add(blob))) {
          await blobs.forgetUpload(upload)
          return BLOB_URI + finished.id
        }
      }
      await clearUpload(context, upload)
      return BLOB_URI + finished.id
    },
    { concurrency: 8 },
  )
  return { uris }
}

/** Only the publisher's upload takes the place of a blob: when they ask for that, or cannot rely on the blob. */
function isNeeded(upload: Upload, blob: Blob | undefined, sender: Sender): boolean {
  if (!blob) return true
  if (sender.uploader !== sender.owner || ('key' in blob.location && blob.location.key === upload.key))
    return false
  return upload.replace === true || !isTrusted(blob, sender)
}

/**
 * The uploads to hold against their digest: each of one part, and of those whose parts had no checksums as many as
 * can be read within a request. The digest of any other is checked by whoever fetches it.
 */
function chooseToRead(uploads: (Upload | undefined)[]): Set<Upload | undefined> {
  let left = READ_BYTES
  const chosen = uploads.filter((upload) => {
    if (!upload || partsOf(upload.size).parts === 1) return true
    if (upload.checksummed || upload.size > left) return false
    left -= upload.size
    return true
  })
  return new Set(chosen)
}

async function complete(
  { content, options }: Pick<Context, Needs>,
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
