import type { Hex } from '@postern/capabilities/scalars'
import { type Http, throwIfCancelled } from '../transport/http.ts'
import { detectContentType, HEAD_BYTES } from './content-type.ts'
import { createDigest } from './digest.ts'
import type { Content } from './source.ts'

export interface Survey {
  size: number
  sha256: Hex
  contentType: string
}

/** Reads content once, for all that the service asks about it before an upload. */
export async function survey(
  http: Pick<Http, 'signal'>,
  { content, contentType }: { content: Content; contentType?: string },
  onBytes: (count: number) => void,
): Promise<Survey> {
  const digest = createDigest()
  let head: Uint8Array | undefined
  let size = 0
  for await (const chunk of content.source.chunks()) {
    throwIfCancelled(http)
    head ??= chunk.subarray(0, HEAD_BYTES)
    digest.update(chunk)
    size += chunk.length
    onBytes(chunk.length)
  }
  contentType ??= await detectContentType(content, head ?? new Uint8Array())
  return { size, sha256: digest.hex(), contentType }
}
