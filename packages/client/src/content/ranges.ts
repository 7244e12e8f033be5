import type { ResultOf } from '@postern/capabilities/abilities'
import { PosternError } from '@postern/capabilities/errors'
import { type Http, type Incoming, refusalOf, send } from '../transport/http.ts'
import { createBackoff } from '../transport/retry.ts'

/** The service's signed word on where content is and what it is. */
export type Ticket = ResultOf<'content/fetch'>

/** How S3 and the service turn down a URL that has expired, or whose credentials have. */
export const isStaleUrl = (status: number): boolean => [400, 401, 403, 410].includes(status)

/** Content with an ETag may come through a Lambda, which streams all that was asked for even if the caller has left. */
const WINDOW_BYTES = 32 * 1024 * 1024

const changed = () =>
  new PosternError('ContentChanged', 'The content changed during the download. Fetch it again.')

/**
 * The bytes behind a ticket from `start` on. After a cut it goes on where it was, and past the URL's life
 * with a ticket from `renew`. It gives up after `retries` failures in a row that brought no byte.
 */
export async function* bytesBehind(
  http: Http,
  first: Ticket,
  renew: () => Promise<Ticket>,
  start: number,
): AsyncGenerator<Uint8Array> {
  let { url } = first
  let at = start
  let backOff: ReturnType<typeof createBackoff> | undefined
  let renewed = false
  while (at < first.size) {
    try {
      const end = first.etag ? Math.min(at + WINDOW_BYTES, first.size) : first.size
      const headers = {
        ...((at > 0 || end < first.size) && { range: `bytes=${at}-${end < first.size ? end - 1 : ''}` }),
        ...(first.etag && { 'if-match': first.etag }),
      }
      const response = await send(http, url, { headers })
      if (response.status === 200 || response.status === 206) {
        for await (const chunk of from(at, response)) {
          at += chunk.length
          backOff = undefined
          renewed = false
          yield chunk
        }
        if (at < end) throw new PosternError('ServiceUnreachable', 'The download was cut. Fetch again.')
        continue
      }
      const body = await response.bytes()
      // The object is shorter than the ticket says, which the check of its size reports.
      if (response.status === 416) return
      if (response.status === 412) throw changed()
      if (response.status === 404) {
        throw new PosternError(
          'ObjectNotFound',
          'The content is missing from its storage. Tell the publisher.',
        )
      }
      if (renewed || !isStaleUrl(response.status)) throw refusalOf(response.status, body)
      const next = await renew()
      if (next.size !== first.size || next.sha256 !== first.sha256 || next.etag !== first.etag)
        throw changed()
      url = next.url
      renewed = true
    } catch (error) {
      backOff ??= createBackoff(http)
      await backOff(error)
    }
  }
}

/** A server may ignore Range and start earlier than it was asked to. */
async function* from(wanted: number, response: Incoming): AsyncGenerator<Uint8Array> {
  // A browser shows Content-Range only if CORS exposes it.
  const stated = /^bytes (\d+)-/.exec(response.headers.get('content-range') ?? '')?.[1]
  let skip = wanted - (response.status === 200 ? 0 : Number(stated ?? wanted))
  if (skip < 0) {
    response.close()
    throw new PosternError(
      'InvalidResponse',
      'The server sent another range than was asked for. Fetch again.',
    )
  }
  for await (const chunk of response.chunks()) {
    if (skip < chunk.length) yield skip > 0 ? chunk.subarray(skip) : chunk
    skip = Math.max(0, skip - chunk.length)
  }
}
