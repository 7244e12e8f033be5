import type { Definition } from '@postern/capabilities/definition'
import { type ErrorName, isPosternError, PosternError, problemsError } from '@postern/capabilities/errors'
import {
  BLOB_URI,
  type ContentValue,
  contentFields,
  type Fields,
  type PublicContent,
} from '@postern/capabilities/record'
import type { Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import { isRefusal } from '../base/failure.ts'
import type { Context } from '../context.ts'
import { blobIdIn, withBlobIds } from './blob-id.ts'
import { storeBlob } from './store-blob.ts'
import { isVerified, type Sender } from './trust.ts'

type Needs = Pick<Context, 'blobs' | 'records' | 'stores' | 'secret' | 'options'>

interface Draft {
  name: string
  resource: Hex
  fields: Fields
}

/** A record whose content fields are in their public form, and the blobs that they point at. */
interface Resolved extends Draft {
  blobs: Blob[]
}

interface Place {
  record: Resolved
  field: string
  value: ContentValue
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
  upload: Sender & { definition: Definition; dryRun?: boolean | undefined },
  drafts: Draft[],
): Promise<Resolved[]> {
  const records = drafts.map((draft): Resolved => ({ ...draft, fields: { ...draft.fields }, blobs: [] }))
  const places = records.flatMap((record) =>
    contentFields(upload.definition, record.fields).map(([field, value]) => ({ record, field, value })),
  )
  // Looking a blob up under the record's own resource is what keeps one record from pointing at another's.
  const staged = places.flatMap((place) => {
    const id = blobIdIn(place.record.fields, place.field)
    return id ? [{ place, resource: place.record.resource, id }] : []
  })
  const found = await context.blobs.findMany(staged)
  const stagedBlobs = new Map(staged.map(({ place }, i) => [place, found[i]]))
  const announced = await foreseen(context, upload, upload.dryRun ? places : [])

  async function resolve(place: Place): Promise<void> {
    const { record, field, value } = place
    const at = { resource: record.resource, field }
    if (value.uri === undefined) {
      const content = announced.get(place)
      if (!content) throw new PosternError('InvalidRecords', 'needs a "uri"')
      record.fields[field] = content
      return
    }
    const blob = value.uri.startsWith(BLOB_URI)
      ? stagedBlobs.get(place)
      : await storeBlob(context, at, { owner: upload.owner, uri: value.uri }, value)
    if (blob?.field !== field) throw foreign()
    // Once it is published, a blob with no known uploader passes for the publisher's.
    if (blob.due && !blob.uploader && !isVerified(blob) && upload.uploader !== upload.owner) throw foreign()
    if (value.contentType && value.contentType !== blob.contentType)
      throw new PosternError('InvalidRecords', `was staged as ${blob.contentType}`)
    record.fields[field] = publicForm(blob)
    record.blobs.push(blob)
  }

  const refusalOf = (place: Place): Promise<PosternError | undefined> =>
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

/** What each field would hold once the content that a dry run describes is uploaded. */
async function foreseen(context: Needs, sender: Sender, places: Place[]): Promise<Map<Place, PublicContent>> {
  const contents = places.flatMap((place) => {
    const { '@type': kind, uri, sha256, size, contentType } = place.value
    if (uri !== undefined || sha256 === undefined || size === undefined || contentType === undefined)
      return []
    return { place, resource: place.record.resource, field: place.field, kind, sha256, size, contentType }
  })
  const found = await withBlobIds(context, sender, contents)
  return new Map(found.map((content) => [content.place, publicForm(content)]))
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
      else if (blob.due && !(await blobs.keep(blob))) {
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
