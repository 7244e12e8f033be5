import { PosternError } from '@postern/capabilities/errors'
import { checksumOf } from '../content/digest.ts'
import { isStaleUrl } from '../content/ranges.ts'
import { type Http, refusalOf, send } from '../transport/http.ts'
import { retrying } from '../transport/retry.ts'

/** Bounds the bytes that are in memory on their way up, across all files. One part always fits. */
export class Room {
  #free: number
  readonly #size: number
  readonly #queue: { bytes: number; enter(): void }[] = []

  constructor(size: number) {
    this.#size = size
    this.#free = size
  }

  /** Waits for room, and gives what frees it again. */
  async take(wanted: number): Promise<() => void> {
    const bytes = Math.min(wanted, this.#size)
    await new Promise<void>((enter) => {
      this.#queue.push({ bytes, enter })
      this.#admit()
    })
    return () => {
      this.#free += bytes
      this.#admit()
    }
  }

  #admit(): void {
    for (let next = this.#queue[0]; next && next.bytes <= this.#free; next = this.#queue[0]) {
      this.#free -= next.bytes
      this.#queue.shift()
      next.enter()
    }
  }
}

interface Parts {
  size: number
  partSize: number
  parts: number
  /** Whether each part goes with its checksum. */
  checksummed: boolean
  /** By part, the ETags of what an earlier run has stored. */
  stored: string[]
  /** The URL for a part; with `fresh`, not one that was given before. */
  urlOf(index: number, fresh: boolean, checksum: string | undefined): Promise<string>
  onBytes(count: number, sent: boolean): void
}

/** Like a cut, damage on the way is worth another try. */
const damaged = () =>
  new PosternError(
    'ServiceUnreachable',
    'A part was damaged on its way, and the storage refused it. Check the network, and publish again.',
  )

/** Sends a part unless the storage has those very bytes, and gives its ETag. */
async function storePart(http: Http, plan: Parts, index: number, body: Uint8Array): Promise<string> {
  const checksum = plan.checksummed ? checksumOf(body) : undefined
  // On S3 a part's ETag is its MD5. Where it is not, the part is sent again.
  const stored = plan.stored[index]
  const isStored = stored !== undefined && stored.replaceAll('"', '') === checksum?.hex
  const etag = isStored ? stored : await putPart(http, plan, { index, body, md5: checksum?.base64 })
  plan.onBytes(body.length, !isStored)
  return etag
}

async function putPart(
  http: Http,
  { urlOf }: Parts,
  { index, body, md5 }: { index: number; body: Uint8Array; md5: string | undefined },
): Promise<string> {
  for (const fresh of [false, true]) {
    const url = await urlOf(index, fresh, md5)
    const etag = await retrying(http, async () => {
      const response = await send(http, url, {
        method: 'PUT',
        body,
        ...(md5 && { headers: { 'content-md5': md5 } }),
      })
      const answer = await response.bytes()
      if (response.status === 400 && new TextDecoder().decode(answer).includes('BadDigest')) throw damaged()
      if (isStaleUrl(response.status) || response.status === 404) return undefined
      if (response.status !== 200) throw refusalOf(response.status, answer)
      const etag = response.headers.get('etag')
      if (etag) return etag
      throw new PosternError(
        'InvalidResponse',
        "The storage gave no ETag. The bucket's CORS rules must expose that header.",
      )
    })
    if (etag) return etag
  }
  throw new PosternError(
    'UploadNotFound',
    'The storage refuses the upload. Publish again; what is done will be skipped.',
  )
}

/** Reads `chunks` once, and sends them as parts, several at a time. Gives the parts' ETags. */
export async function putParts(
  http: Http,
  room: Room,
  chunks: AsyncIterable<Uint8Array>,
  plan: Parts,
): Promise<string[]> {
  const source = chunks[Symbol.asyncIterator]()
  let rest: Uint8Array = new Uint8Array()
  async function fill(part: Uint8Array): Promise<Uint8Array> {
    for (let at = 0; at < part.length; ) {
      if (rest.length === 0) {
        const next = await source.next()
        if (next.done)
          throw new PosternError('UploadMismatch', 'The content is shorter than its upload. Publish again.')
        rest = next.value
      }
      const taken = rest.subarray(0, part.length - at)
      part.set(taken, at)
      at += taken.length
      rest = rest.subarray(taken.length)
    }
    return part
  }

  const puts: Promise<string>[] = []
  // Buffers are used again, since a collector that is in no hurry would let a gigabyte of them pile up.
  const spare: Uint8Array[] = []
  let failed = false
  try {
    for (let index = 0; index < plan.parts && !failed; index++) {
      const length = Math.min(plan.partSize, plan.size - index * plan.partSize)
      const leave = await room.take(length)
      const filled = fill(spare.pop()?.subarray(0, length) ?? new Uint8Array(length))
      const put = filled.then(async (part) => {
        const etag = await storePart(http, plan, index, part)
        spare.push(part)
        return etag
      })
      puts.push(put)
      put.catch(() => (failed = true)).finally(leave)
      await filled
    }
    const etags = await Promise.all(puts)
    // The source's own checks run at its end.
    if (rest.length === 0 && (await source.next()).done) return etags
    throw new PosternError('UploadMismatch', 'The content is longer than its upload. Publish again.')
  } finally {
    await source.return?.()
  }
}
