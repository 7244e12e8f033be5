import type { Definition } from '@postern/capabilities/definition'
import { type ErrorName, isPosternError, PosternError, problemsError } from '@postern/capabilities/errors'
import {
  BLOB_URI,
  type ContentValue,
  contentFields,
  type Fields,
  type PublicContent,
} from '@postern/capabilities/record'
import type { DID, Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import { isRefusal } from '../base/failure.ts'
import type { Context } from '../context.ts'
import { uploadedBlobId } from './blob-id.ts'
import { storeBlob } from './store-blob.ts'

type Needs = Pick<Context, 'blobs' | 'stores' | 'secret' | 'options'>

interface Draft {
  name: string
  resource: Hex
  fields: Fields
}

/** A record whose content fields are in their public form, and the blobs that they point at. */
interface Resolved extends Draft {
  blobs: Blob[]
}

const NEXT_STEPS: Partial<Record<ErrorName, string>> = {
  ForeignBlob: 'Upload the content for this record and field with publish/blob/begin.',
  StoreNotGranted: 'Upload the content, or ask the operator to grant you that store.',
  ObjectNotFound: 'Put the object into the store, or correct the URI.',
  InvalidSealedKey: 'Seal the content for this record and field, and give the key that came with it.',
}

const foreign = () =>
  new PosternError('ForeignBlob', 'points at a blob that was not staged for it, or was cleared away')

/** Finds the blob behind each content field. A refusal lists every field that is wrong in the same way. */
export async function resolveContent(
  context: Needs,
  upload: { owner: DID; definition: Definition; dryRun?: boolean | undefined },
  drafts: Draft[],
): Promise<Resolved[]> {
  const records = drafts.map((draft): Resolved => ({ ...draft, fields: { ...draft.fields }, blobs: [] }))
  const places = records.flatMap((record) =>
    contentFields(upload.definition, record.fields).map(([field, value]) => ({ record, field, value })),
  )
  // Looking a blob up under the record's own resource is what keeps one record from pointing at another's.
  const staged = places.filter(({ value }) => /^postern:\/\/blob\/[0-9a-f]{32}$/.test(value.uri ?? ''))
  const found = await context.blobs.findMany(
    staged.map(({ record, value }) => ({
      resource: record.resource,
      id: value.uri?.slice(BLOB_URI.length) ?? '',
    })),
  )
  const stagedBlobs = new Map(staged.map((place, i) => [place, found[i]]))

  async function resolve(place: (typeof places)[number]): Promise<void> {
    const { record, field, value } = place
    const at = { resource: record.resource, field }
    if (value.uri === undefined) {
      record.fields[field] = await announced(context, at, value, upload.dryRun)
      return
    }
    const blob = value.uri.startsWith(BLOB_URI)
      ? stagedBlobs.get(place)
      : await storeBlob(context, at, { owner: upload.owner, uri: value.uri }, value)
    if (blob?.field !== field) throw foreign()
    if (value.contentType && value.contentType !== blob.contentType)
      throw new PosternError('InvalidRecords', `was staged as ${blob.contentType}`)
    record.fields[field] = publicForm(blob)
    record.blobs.push(blob)
  }

  const refusalOf = (place: (typeof places)[number]): Promise<PosternError | undefined> =>
    resolve(place).then(
      () => undefined,
      (error) => (isRefusal(error) ? error : Promise.reject(error)),
    )
  const outcomes = await pMap(places, refusalOf, { concurrency: 32 })
  const first = outcomes.find(Boolean)
  if (!first) return records
  const problems = places.flatMap(({ record, field }, i) => {
    const outcome = outcomes[i]
    return isPosternError(outcome, first.name) ? { record: record.name, field, message: outcome.message } : []
  })
  throw problemsError(
    first.name,
    problems,
    `Nothing was published. ${NEXT_STEPS[first.name] ?? 'Correct the records and upload again.'}`,
  )
}

/** What a field would hold once the content that a dry run describes is uploaded. */
async function announced(
  context: Needs,
  at: { resource: Hex; field: string },
  value: ContentValue,
  dryRun = false,
): Promise<PublicContent> {
  const { '@type': kind, sha256, size, contentType } = value
  if (!dryRun || sha256 === undefined || size === undefined || contentType === undefined)
    throw new PosternError('InvalidRecords', 'needs a "uri"')
  return publicForm({
    id: await uploadedBlobId(context, { ...at, kind, sha256, size, contentType }),
    kind,
    size,
    contentType,
  })
}

const publicForm = ({
  id,
  kind,
  contentType,
  size,
}: Pick<Blob, 'id' | 'kind' | 'contentType' | 'size'>): PublicContent => ({
  '@type': kind,
  uri: BLOB_URI + id,
  contentType,
  ...(kind === 'file' && { size }),
})

/** Makes the records' blobs permanent. It comes before the commit, so no record ever points at a cleared blob. */
export async function keepContent({ blobs }: Pick<Needs, 'blobs'>, records: Resolved[]): Promise<void> {
  const all = records.flatMap((record) => record.blobs.map((blob) => ({ name: record.name, blob })))
  await pMap(
    all,
    async ({ name, blob }) => {
      if ('uri' in blob.location) await blobs.add(blob)
      else if (blob.work && !(await blobs.keep(blob))) {
        throw problemsError(
          'ForeignBlob',
          [{ record: name, field: blob.field, message: foreign().message }],
          'Upload it again.',
        )
      }
    },
    { concurrency: 16 },
  )
}
