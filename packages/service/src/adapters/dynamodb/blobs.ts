import { randomBytes } from 'node:crypto'
import type { ContentKind } from '@postern/capabilities/definition'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { type Key, ordinal, type Table } from './table.ts'

/** The content of one field of one resource. Nothing else can point at it. */
export interface Blob {
  resource: Hex
  id: string
  field: string
  kind: ContentKind
  contentType: string
  /** `size` and `sha256` are those of the stored bytes. */
  size: number
  sha256?: Hex
  /** An object in the service's bucket, or one in a publisher's store. */
  location: { key: string } | { uri: string; owner: DID }
  /** The ETag that an object in a store had when it was published. The oldest blobs lack it. */
  etag?: string
  /** Who sent the bytes, and so on whose word they are what was announced. The oldest blobs lack it. */
  uploader?: DID
  /** The id of what was announced, where that is not `id`. */
  contentId?: string
  /** For a sealed field, its key wrapped to the service. */
  wrappedKey?: string
  /** When it may be cleared away. Set until a record points at it. */
  due?: string
  /** Set while it is being cleared away. */
  doomed?: true
}

/** A multipart upload that becomes the blob `id`. */
export interface Upload
  extends Pick<
    Blob,
    'resource' | 'id' | 'field' | 'kind' | 'contentType' | 'size' | 'sha256' | 'uploader' | 'contentId'
  > {
  /** `<blob id>.<random>` */
  upload: string
  key: string
  /** Empty for a blob's former object, which only waits to be cleared away. */
  s3UploadId: string
  /** Whether every part is taken only with its checksum. */
  checksummed?: boolean
  /** Whether it takes the place of a blob that is there. */
  replace?: boolean
}

/**
 * Objects that one request writes whole. It stands for their blobs in the index of work, where all of a kind share a
 * partition that takes 1,000 writes a second.
 */
export interface Batch extends Pick<Upload, 'resource' | 'upload'> {
  objects: Pick<Upload, 'resource' | 'id' | 'key'>[]
  due: string
}

const DAY = 24 * 60 * 60 * 1000
/** How long an upload may stay open, and a finished blob unpublished. */
const UPLOAD_LIFE = 2 * DAY
const UNPUBLISHED_LIFE = 7 * DAY

type Id = Pick<Blob, 'resource' | 'id'>
export const blobKey = ({ resource, id }: Id) => ({ pk: `blob#${resource}#${id}`, sk: 'blob' })
const uploadKey = (resource: Hex, upload: string) => ({ pk: `upload#${resource}#${upload}`, sk: 'upload' })
const latestKey = ({ resource, id }: Id) => ({ pk: `latest-upload#${resource}#${id}`, sk: 'latest' })

export const newUploadId = (blobId: string): string => `${blobId}.${randomBytes(16).toString('hex')}`

export class Blobs {
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  async findMany(ids: Id[]): Promise<(Blob | undefined)[]> {
    return (await this.#table.getMany<Blob>(ids.map(blobKey))).map((blob) =>
      blob?.doomed ? undefined : blob,
    )
  }

  /** A blob that a record points at. It is never cached, since its publisher can replace its object. */
  async findPublished(id: Id): Promise<Blob | undefined> {
    const blob = await this.#table.get<Blob>(blobKey(id))
    return blob?.due ? undefined : blob
  }

  /** Whether `blob` was added. If not, the same content is there already. */
  add(blob: Blob, batch?: Batch): Promise<boolean> {
    const unpublished =
      'key' in blob.location &&
      (batch ? { due: batch.due } : { work: 'blob', due: ordinal(Date.now() + UNPUBLISHED_LIFE) })
    return this.#table.put(blobKey(blob), { ...blob, ...unpublished }, [
      'attribute_not_exists(#pk) OR attribute_exists(#doomed)',
    ])
  }

  /**
   * Puts the object of `next` in the place of that of `blob`, for every version that points at it. False if `blob`
   * has changed since it was read. The former object is left to the job, so that downloads under way can end.
   */
  async replace(blob: Blob, next: Blob): Promise<boolean> {
    if (!('key' in blob.location)) return false
    const { resource, id, field, kind, contentType, size } = blob
    const { key } = blob.location
    await this.addUpload({
      resource,
      id,
      field,
      kind,
      contentType,
      size,
      key,
      upload: newUploadId(id),
      s3UploadId: '',
    })
    const { location, sha256, uploader, wrappedKey } = next
    const values = { location, size: next.size, sha256, uploader, ...(wrappedKey && { wrappedKey }) }
    const changes = Object.keys(values).map((name) => `#${name} = :${name}`)
    return this.#table.update(
      blobKey(blob),
      [`SET ${changes.join(', ')}`, values],
      ['#location.#key = :key AND attribute_not_exists(#doomed)', { key }],
    )
  }

  /** Keeps a blob for good. False if it was cleared away first. */
  keep(blob: Id): Promise<boolean> {
    return this.#table.update(
      blobKey(blob),
      ['REMOVE #work, #due'],
      ['attribute_exists(#pk) AND attribute_not_exists(#doomed)'],
    )
  }

  /** Takes a blob that is still unpublished at `time` out of use, and gives its object's key. */
  async doom(key: Key, time: number): Promise<string | undefined> {
    const location = (await this.#table.get<Blob>(key))?.location
    if (!location || !('key' in location)) return undefined
    const doomed = await this.#table.update(
      key,
      ['SET #doomed = :doomed', { doomed: true }],
      ['#due <= :time AND #location.#key = :key', { time: ordinal(time), key: location.key }],
    )
    return doomed ? location.key : undefined
  }

  async forgetDoomed(key: Key): Promise<void> {
    await this.#table.delete(key, ['attribute_exists(#doomed)'])
  }

  async addBatch(objects: Batch['objects']): Promise<Batch> {
    // No invocation can name an upload with such an id.
    const id = { resource: '0x' as const, upload: newUploadId('batch') }
    const batch = { ...id, objects, work: 'upload', due: ordinal(Date.now() + UNPUBLISHED_LIFE) }
    await this.#table.put(uploadKey(id.resource, id.upload), batch)
    return batch
  }

  async addUpload(upload: Upload): Promise<void> {
    const item = { ...upload, work: 'upload', due: ordinal(Date.now() + UPLOAD_LIFE) }
    await this.#table.put(uploadKey(upload.resource, upload.upload), item)
  }

  /** An upload that may still be finished. It closes well before the job may clear it away. */
  async findUpload(resource: Hex, upload: string): Promise<Upload | undefined> {
    const item = await this.#table.get<Upload & { due: string }>(uploadKey(resource, upload))
    return item && Date.now() < Number(item.due) - DAY / 24 ? item : undefined
  }

  /** Notes the upload that a later run may go on with. */
  async setLatestUpload(upload: Upload): Promise<void> {
    const expires = Math.ceil((Date.now() + UPLOAD_LIFE) / 1000)
    await this.#table.put(latestKey(upload), { upload: upload.upload, expires })
  }

  async findLatestUpload(blob: Id): Promise<Upload | undefined> {
    const latest = await this.#table.get<{ upload: string }>(latestKey(blob))
    return latest && this.findUpload(blob.resource, latest.upload)
  }

  async forgetUpload({ resource, upload }: Upload | Batch): Promise<void> {
    await this.#table.delete(uploadKey(resource, upload))
  }
}
