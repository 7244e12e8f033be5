import { resourceId } from '@postern/capabilities/ids'
import { BLOB_URI } from '@postern/capabilities/record'
import pMap from 'p-map'
import { clearUpload } from '../../../content/clear.ts'
import { chooseToRead, completeUpload, type Finished, isNeeded } from '../../../content/finish.ts'
import { uploadNotFound } from '../../../content/parts.ts'
import { isSenders, isTrusted, senderOf } from '../../../content/trust.ts'
import type { Handler } from '../../handler.ts'

type Needs = 'blobs' | 'content' | 'options'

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
          ...(await completeUpload(context, upload, finished, toRead.has(upload))),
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
