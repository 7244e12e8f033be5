import { randomBytes } from 'node:crypto'
import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { type ContentKind, contentKindOf, type Definition } from '@postern/capabilities/definition'
import { problemsError } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { BLOB_URI } from '@postern/capabilities/record'
import pMap from 'p-map'
import type { Upload } from '../../../adapters/dynamodb/blobs.ts'
import { keyPrefixes } from '../../../adapters/layout.ts'
import { uploadedBlobId } from '../../../content/blob-id.ts'
import { partsOf, uploadNotFound } from '../../../content/parts.ts'
import type { Context } from '../../../context.ts'
import type { Handler } from '../../handler.ts'

type Needs = 'schemas' | 'blobs' | 'content' | 'secret' | 'options'
type Announced = ArgumentsOf<'publish/blob/begin'>['blobs'][number]

const URLS_PER_RECEIPT = 512
const URL_SECONDS = 60 * 60

export const handle: Handler<'publish/blob/begin', Needs> = async (context, { subject: owner, nb }) => {
  const { definition } = await context.schemas.get(nb.schema)
  const canSeal = Boolean(context.options.sealingKeys?.length)
  const problems = nb.blobs.flatMap((blob) => {
    const message = whyNot(definition, blob, canSeal)
    return message ? { record: blob.name, field: blob.field, message } : []
  })
  if (problems.length > 0) throw problemsError('InvalidRecords', problems, 'Correct it and begin again.')

  const wanted = await pMap(nb.blobs, async (blob) => {
    const content = {
      ...blob,
      resource: resourceId({ owner, schema: nb.schema, name: blob.name }),
      kind: contentKindOf(definition, blob.field) as ContentKind,
    }
    return { ...content, id: await uploadedBlobId(context, content) }
  })
  const existing = await context.blobs.findMany(wanted)
  const urlsEach = Math.floor(URLS_PER_RECEIPT / wanted.length)

  // All are looked up before any is opened, so that a refusal leaves nothing behind.
  const underWay = await pMap(
    wanted,
    async ({ resource, id, upload }, i) => {
      if (!upload || existing[i]) return undefined
      const found = await context.blobs.findUpload(resource, upload)
      if (found?.id !== id) throw uploadNotFound()
      return found
    },
    { concurrency: 16 },
  )

  const blobs = await pMap(
    wanted,
    async ({ resource, id, field, kind, contentType, size, sha256, sealedSize, from = 0 }, i) => {
      if (existing[i]) return { uri: BLOB_URI + id }
      const stored = sealedSize === undefined ? { size, sha256 } : { size: sealedSize }
      const upload =
        underWay[i] ?? (await open(context, { resource, id, field, kind, contentType, ...stored }))
      return {
        upload: upload.upload,
        ...partsOf(upload.size),
        from,
        urls: await partUrls(context, upload, from, urlsEach),
      }
    },
    { concurrency: 16 },
  )
  return { blobs }
}

function whyNot(
  definition: Definition,
  { field, sealedSize }: Announced,
  canSeal: boolean,
): string | undefined {
  const kind = contentKindOf(definition, field)
  if (!kind) return 'is not a handle, file or encrypted field of the schema'
  if (kind !== 'encrypted')
    return sealedSize === undefined ? undefined : 'is not sealed, so it takes no sealedSize'
  if (!canSeal) return 'is sealed, but the operator has given the service no sealing key'
  return sealedSize === undefined ? 'is sealed, so it needs a sealedSize' : undefined
}

/** Each upload has an object of its own, so two of one content cannot disturb each other. */
async function open(
  { content, blobs }: Pick<Context, Needs>,
  blob: Omit<Upload, 'upload' | 'key' | 's3UploadId'>,
): Promise<Upload> {
  const key = keyPrefixes.content + randomBytes(16).toString('hex')
  const upload = {
    ...blob,
    upload: `${blob.id}.${randomBytes(16).toString('hex')}`,
    key,
    s3UploadId: await content.beginUpload(key),
  }
  await blobs.addUpload(upload)
  return upload
}

function partUrls(
  { content }: Pick<Context, Needs>,
  { key, s3UploadId, size }: Upload,
  from: number,
  most: number,
): Promise<string[]> {
  const { partSize, parts } = partsOf(size)
  const indexes = Array.from({ length: Math.max(0, Math.min(most, parts - from)) }, (_, i) => from + i)
  return pMap(indexes, (index) =>
    content.partUrl(
      key,
      s3UploadId,
      { index, size: Math.min(partSize, size - index * partSize) },
      URL_SECONDS,
    ),
  )
}
