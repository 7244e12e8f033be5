import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { collect, type Http } from '../transport/http.ts'
import { checked } from './digest.ts'
import { bytesBehind, type Ticket } from './ranges.ts'
import { type Head, save } from './save.ts'
import { streamOf } from './streams.ts'

export interface DownloadOptions {
  onProgress?(progress: { bytes: number; totalBytes: number }): void
}

/** Content that the caller may have. Nothing is downloaded until one of its methods is called. */
export interface Download {
  resource: Hex
  field: string
  version: number
  contentType: string
  sealed: boolean
  /** `size` and `sha256` are of the stored bytes: for a sealed field, the ciphertext. */
  size: number
  sha256?: Hex
  /** The content, decrypted. The digest is known only at the end, so trust none of it if the stream fails. */
  stream(options?: DownloadOptions): ReadableStream<Uint8Array>
  bytes(): Promise<Uint8Array>
  text(): Promise<string>
  /** In Node, writes the content to a file that appears only once it is whole and checked. */
  save(
    path: string,
    options?: DownloadOptions & { overwrite?: boolean },
  ): Promise<{ path: string; size: number }>
}

interface Granted {
  resource: Hex
  field: string
  ticket: Ticket
  renew(): Promise<Ticket>
  decrypt?(ciphertext: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>
}

const mismatch = () =>
  new PosternError(
    'DigestMismatch',
    'The downloaded bytes are not the ones that were published. Fetch again; if it repeats, tell the publisher.',
  )

export function downloadOf(http: Http, { resource, field, ticket, renew, decrypt }: Granted): Download {
  const { version, contentType, size, sha256, etag } = ticket

  async function* stored({ onProgress }: DownloadOptions, head?: Head) {
    if (head) yield* head.chunks()
    let bytes = head?.size ?? 0
    for await (const chunk of bytesBehind(http, ticket, renew, bytes)) {
      bytes += chunk.length
      onProgress?.({ bytes, totalBytes: size })
      yield chunk
    }
  }
  function chunks(options: DownloadOptions = {}, head?: Head): AsyncIterable<Uint8Array> {
    const verified = checked(stored(options, head), ticket, mismatch)
    return decrypt ? decrypt(verified) : verified
  }
  // Plaintext cannot be checked against the digest of its ciphertext, so a sealed field starts anew in each run.
  const resumeAs =
    !decrypt && (sha256 || etag) ? JSON.stringify([resource, field, size, sha256, etag]) : undefined

  return {
    resource,
    field,
    version,
    contentType,
    sealed: decrypt !== undefined,
    size,
    sha256,
    stream: (options) => streamOf(chunks(options)),
    bytes: () => collect(chunks()),
    text: async () => new TextDecoder().decode(await collect(chunks())),
    save: (path, { overwrite = true, ...options } = {}) =>
      save(path, (head) => chunks(options, head), { overwrite, resumeAs }),
  }
}
