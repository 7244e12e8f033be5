import { createHash } from 'node:crypto'
import { PosternError, quote } from '@postern/capabilities/errors'
import pMap from 'p-map'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { Context } from '../context.ts'
import type { Content, Ids } from './blob-id.ts'
import type { Sender } from './trust.ts'
import { newObjectKey } from './uploads.ts'

/** Small content whose bytes came in the invocation, and the blob that it is to replace, if any. */
export interface Inline {
  content: Content & Ids
  bytes: Uint8Array
  before: Blob | undefined
}

/** The bytes that came with content, if any did. They are refused unless they are as announced. */
export function bytesOf(content: Content & { name: string; bytes?: string | undefined }) {
  if (content.bytes === undefined) return undefined
  const bytes = Buffer.from(content.bytes, 'base64')
  const sha256 = `0x${createHash('sha256').update(bytes).digest('hex')}`
  if (bytes.length === content.size && sha256 === content.sha256) return bytes
  throw new PosternError(
    'UploadMismatch',
    `The bytes for record ${quote(content.name)}, field ${quote(content.field)}, are not of the announced size and digest. Send them again.`,
  )
}

/** Makes a blob of each. The object comes first, so that no blob is ever without one. */
export async function storeInline(
  context: Pick<Context, 'blobs' | 'content'>,
  { uploader }: Sender,
  inline: Inline[],
): Promise<void> {
  if (inline.length === 0) return
  const { blobs } = context
  const keyed = inline.map((each) => ({ ...each, key: newObjectKey() }))
  const batch = await blobs.addBatch(
    keyed.map(({ content: { resource, id }, key }) => ({ resource, id, key })),
  )
  await pMap(
    keyed,
    async ({ content, bytes, before, key }) => {
      const { resource, id, field, kind, contentType, size, sha256 } = content
      const blob = { resource, id, field, kind, contentType, size, sha256, uploader, location: { key } }
      await context.content.put(key, bytes)
      if (!(before && (await blobs.replace(before, blob)))) await blobs.add(blob, batch)
    },
    { concurrency: 16 },
  )
}
