import { type ContentKind, contentKindOf } from '@postern/capabilities/definition'
import { PosternError, problemsError } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { BLOB_URI } from '@postern/capabilities/record'
import pMap from 'p-map'
import { uploadFor, whyNotStaged } from '../../../content/announce.ts'
import { withBlobIds } from '../../../content/blob-id.ts'
import { bytesOf, storeInline } from '../../../content/inline.ts'
import { partsOf, uploadNotFound } from '../../../content/parts.ts'
import { isSenders, isTrusted, senderOf } from '../../../content/trust.ts'
import { interruptedUpload, openUpload, partUrls } from '../../../content/uploads.ts'
import { countBlobs, type PublisherLimits } from '../../../rate/publishers.ts'
import type { Handler } from '../../handler.ts'

type Needs = 'schemas' | 'records' | 'blobs' | 'content' | 'secret' | 'options' | PublisherLimits

const URLS_PER_RECEIPT = 512

export const handle: Handler<'publish/blob/begin', Needs> = async (context, input) => {
  const { subject: owner, delegated, nb } = input
  const sender = senderOf(input)
  if (delegated && nb.blobs.some(({ replace }) => replace)) {
    throw new PosternError(
      'Unauthorized',
      'Replacing stored content changes what buyers have paid for, so no delegation allows it. Ask the publisher to do it.',
      { reason: 'scope' },
    )
  }
  const { definition } = await context.schemas.get(nb.schema)
  const canSeal = Boolean(context.options.sealingKeys?.length)
  const problems = nb.blobs.flatMap((blob) => {
    const message = whyNotStaged(definition, blob, canSeal)
    return message ? { record: blob.name, field: blob.field, message } : []
  })
  if (problems.length > 0) throw problemsError('InvalidRecords', problems, 'Correct it and begin again.')

  const contents = nb.blobs.map((blob) => ({
    ...blob,
    resource: resourceId({ owner, schema: nb.schema, name: blob.name }),
    kind: contentKindOf(definition, blob.field) as ContentKind,
  }))
  const given = contents.map(bytesOf)
  const wanted = await withBlobIds(context, sender, contents)
  const existing = await context.blobs.findMany(wanted)
  const isThere = wanted.map(({ listed, replace }, i) => {
    const blob = existing[i]
    return blob && !replace && (listed || isTrusted(blob, sender))
  })
  const most = Math.floor(URLS_PER_RECEIPT / wanted.length)

  // All are looked up before any is opened, so that a refusal leaves nothing behind.
  const underWay = await pMap(
    wanted,
    async (content, i) => {
      const { resource, contentId, upload } = content
      if (isThere[i]) return undefined
      if (!upload) return interruptedUpload(context, uploadFor(content, sender))
      const found = await context.blobs.findUpload(resource, upload)
      if (!found || !isSenders(found, sender) || (found.contentId ?? found.id) !== contentId)
        throw uploadNotFound()
      return { upload: found, etags: undefined }
    },
    { concurrency: 16 },
  )

  const sizes = wanted.flatMap(({ size, sealedSize = size }, i) =>
    isThere[i] || (underWay[i] && !given[i]) ? [] : sealedSize,
  )
  await countBlobs(context, owner, sizes)

  const inline = wanted.flatMap((content, i) => {
    const bytes = given[i]
    return bytes && !isThere[i] ? { content, bytes, before: existing[i] } : []
  })
  await storeInline(context, sender, inline)

  const blobs = await pMap(
    wanted,
    async (content, i) => {
      if (isThere[i]) return { uri: BLOB_URI + content.id }
      if (given[i]) return { uri: BLOB_URI + content.id, stored: true }
      const { from = 0, checksums } = content
      const upload = underWay[i]?.upload ?? (await openUpload(context, uploadFor(content, sender)))
      const etags = underWay[i]?.etags
      const urls = await partUrls(context, upload, { from, most, checksums })
      return { upload: upload.upload, ...partsOf(upload.size), from, urls, ...(etags && { etags }) }
    },
    { concurrency: 16 },
  )
  return { blobs }
}
