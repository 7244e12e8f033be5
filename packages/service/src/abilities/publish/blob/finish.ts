import { createHash } from 'node:crypto'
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
import type { Context } from '../../../context.ts'
import type { Handler } from '../../handler.ts'

type Needs = 'blobs' | 'content' | 'options'
type Finished = ArgumentsOf<'publish/blob/finish'>['blobs'][number]

export const handle: Handler<'publish/blob/finish', Needs> = async (context, { subject: owner, nb }) => {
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
  if (wanted.some(({ field }, i) => (existing[i] ?? uploads[i])?.field !== field)) throw uploadNotFound()

  const uris = await pMap(
    wanted,
    async (finished, i) => {
      const upload = uploads[i]
      if (upload && !existing[i] && (await blobs.add(await complete(context, upload, finished))))
        await blobs.forgetUpload(upload)
      else await clearUpload(context, upload)
      return BLOB_URI + finished.id
    },
    { concurrency: 8 },
  )
  return { uris }
}

/** Content of more than one part is too much to read within a request. Its digest is checked by whoever fetches it. */
async function complete(
  { content, options }: Pick<Context, Needs>,
  upload: Upload,
  { name, etags, sealed }: Finished,
): Promise<Blob> {
  const { resource, id, field, kind, contentType, size, key } = upload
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
  const start = parts === 1 ? await content.get(key) : (await content.peek(key))?.start
  if (!start) throw outage('storage')
  if (parts === 1 && `0x${createHash('sha256').update(start).digest('hex')}` !== sha256)
    throw mismatch('digest')
  if (kind === 'encrypted' && !(await opensContent(fieldKey, start))) {
    throw new PosternError(
      'InvalidSealedKey',
      `The upload for ${subject} is not an age file that its key opens. Encrypt it to that key, and upload it again.`,
    )
  }
  return { resource, id, field, kind, contentType, size, sha256, location: { key }, wrappedKey }
}
