import { randomBytes } from 'node:crypto'
import pMap from 'p-map'
import { newUploadId, type Upload } from '../adapters/dynamodb/blobs.ts'
import { keyPrefixes } from '../adapters/layout.ts'
import type { Context } from '../context.ts'
import { partsOf } from './parts.ts'

type Needs = Pick<Context, 'blobs' | 'content'>
type Wanted = Omit<Upload, 'upload' | 'key' | 's3UploadId'>

const URL_SECONDS = 60 * 60

/** Each upload has an object of its own, so none can disturb a blob. */
export const newObjectKey = (): string => keyPrefixes.content + randomBytes(16).toString('hex')

/** Sealed content has a fresh key in each run, so no earlier part of it is of use. */
const canResume = ({ checksummed, kind }: Wanted) => checksummed && kind !== 'encrypted'

/** The sender's interrupted upload of this content, if there is one, and the ETags of its stored parts. */
export async function interruptedUpload(
  { content, blobs }: Needs,
  wanted: Wanted,
): Promise<{ upload: Upload; etags: string[] } | undefined> {
  const latest = canResume(wanted) ? await blobs.findLatestUpload(wanted) : undefined
  if (!latest || latest.uploader !== wanted.uploader || latest.replace !== wanted.replace) return undefined
  const etags = await content.storedParts(latest.key, latest.s3UploadId)
  return etags && { upload: latest, etags }
}

export async function openUpload({ content, blobs }: Needs, wanted: Wanted): Promise<Upload> {
  const key = newObjectKey()
  const upload = {
    ...wanted,
    upload: newUploadId(wanted.id),
    key,
    s3UploadId: await content.beginUpload(key),
  }
  await blobs.addUpload(upload)
  if (canResume(wanted)) await blobs.setLatestUpload(upload)
  return upload
}

/** URLs for `most` parts at most, starting with part `from`. */
export function partUrls(
  { content }: Pick<Needs, 'content'>,
  { key, s3UploadId, size, checksummed }: Upload,
  { from, most, checksums = [] }: { from: number; most: number; checksums?: string[] | undefined },
): Promise<string[]> {
  const { partSize, parts } = partsOf(size)
  const length = Math.max(0, Math.min(most, parts - from, checksummed ? checksums.length : most))
  const wanted = Array.from({ length }, (_, i) => ({
    index: from + i,
    size: Math.min(partSize, size - (from + i) * partSize),
    md5: checksums[i],
  }))
  return pMap(wanted, (part) => content.partUrl(key, s3UploadId, part, URL_SECONDS))
}
