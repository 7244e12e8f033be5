import { createHash } from 'node:crypto'
import { pipeline, type Readable, Transform } from 'node:stream'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { type HttpRequest, type HttpResponse, respond } from './message.ts'
import { readRange } from './range.ts'

/** The most that a streamed answer carries. */
export const STREAMED_BYTES = 200 * 1024 * 1024

const changed = () =>
  new PosternError('ContentChanged', 'The publisher has replaced the content. Fetch it again from the start.')

/** Answers with an object, or the range of it that is asked for. `read` gives nothing if the object has changed. */
export async function serveObject<Body>(
  { method, headers }: HttpRequest,
  { size, etag, contentType }: { size: number; etag: string; contentType: string },
  read: (range: { start: number; end: number } | undefined) => Promise<Body | undefined>,
): Promise<HttpResponse<Body | ''>> {
  const { 'if-match': ifMatch = '*', 'if-range': ifRange = etag } = headers
  if (!ifMatch.split(',').some((tag) => ['*', etag].includes(tag.trim()))) throw changed()
  const range = headers.range === undefined || ifRange !== etag ? undefined : readRange(headers.range, size)
  const body = method === 'HEAD' ? '' : await read(range)
  if (body === undefined) throw changed()
  const described = {
    'content-type': contentType,
    'content-disposition': 'attachment',
    'content-length': String(range ? range.end - range.start + 1 : size),
    'accept-ranges': 'bytes',
    etag,
    ...(range && { 'content-range': `bytes ${range.start}-${range.end}/${size}` }),
  }
  return respond(range ? 206 : 200, described, body)
}

/** Passes a whole object on, but for its last chunk unless it has the digest. So wrong content never arrives whole. */
export function checked(body: Readable, sha256: Hex | undefined): Readable {
  if (!sha256) return body
  const hash = createHash('sha256')
  let held: Buffer | undefined
  const check = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const before = held
      held = chunk
      hash.update(chunk)
      done(null, before)
    },
    flush(done) {
      if (`0x${hash.digest('hex')}` === sha256) return done(null, held)
      done(
        new PosternError(
          'ContentChanged',
          'The stored bytes are not the published ones. Tell the publisher.',
        ),
      )
    },
  })
  // A failure on either side reaches whoever reads `check`.
  return pipeline(body, check, () => {})
}
