import { PosternError } from '@postern/capabilities/errors'

const MIN_PART_BYTES = 8 << 20
const MAX_PARTS = 10_000

/** Every upload is multipart, however small: once it is completed, no URL that was handed out can change it. */
export function partsOf(size: number): { partSize: number; parts: number } {
  const partSize = Math.max(MIN_PART_BYTES, Math.ceil(size / MAX_PARTS))
  return { partSize, parts: Math.max(1, Math.ceil(size / partSize)) }
}

export const uploadNotFound = (): PosternError =>
  new PosternError(
    'UploadNotFound',
    'There is no such upload for this record and field, or it was cleared away. Begin it again.',
  )
