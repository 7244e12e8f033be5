import { buffer } from 'node:stream/consumers'
import { PosternError } from '@postern/capabilities/errors'
import { once } from '@postern/capabilities/once'
import type { Blob } from '../../adapters/dynamodb/blobs.ts'
import { isRefusal, outage } from '../../base/failure.ts'
import { decryptContent } from '../../content/field-key.ts'
import { objectOf, x402LinkTo } from '../../content/link.ts'
import type { Context } from '../../context.ts'
import { type HttpRequest, type HttpResponse, redirect } from '../message.ts'
import { checked, STREAMED_BYTES, serveObject } from '../object.ts'
import { readRange } from '../range.ts'

/** What fits a buffered answer, once it is in base64. */
const BUFFERED_BYTES = 4 * 1024 * 1024

export interface Delivery {
  /** Throws what would go wrong, as far as that can be known before the money moves. */
  prepare(): Promise<unknown>
  /** `receipt` is the PAYMENT-RESPONSE, for the content function to repeat. */
  send(receipt: string): Promise<HttpResponse>
}

/** Refuses what no answer could carry. It tells no exact size, which is private. */
function checkFits({ kind, size }: Blob, { range }: HttpRequest['headers']): void {
  const asked = range === undefined ? size : lengthOf(range)
  if (kind === 'encrypted' && size > BUFFERED_BYTES) {
    throw new PosternError(
      'LimitExceeded',
      `x402 serves a sealed field of ${BUFFERED_BYTES} bytes at most, so nothing was paid. Use Postern's own client.`,
      { limit: BUFFERED_BYTES },
    )
  }
  if (Math.min(size, asked) > STREAMED_BYTES) {
    throw new PosternError(
      'LimitExceeded',
      `An answer is ${STREAMED_BYTES} bytes at most, so nothing was paid. Ask for the content in parts, as with "Range: bytes=0-${STREAMED_BYTES - 1}": the wallet pays once.`,
      { limit: STREAMED_BYTES },
    )
  }
}

function lengthOf(range: string): number {
  try {
    const { start, end } = readRange(range, Number.MAX_SAFE_INTEGER)
    return end - start + 1
  } catch {
    throw new PosternError('InvalidArguments', 'The Range header must name one range, such as "bytes=0-99".')
  }
}

/** Small content is in the answer itself, since not every client follows a redirect. The rest is streamed. */
export function deliveryOf(context: Context, blob: Blob, request: HttpRequest): Delivery {
  checkFits(blob, request.headers)
  const prepare = once(async () => {
    const { bucket, key, size, etag } = await objectOf(context, blob)
    if (size > BUFFERED_BYTES) {
      checkFits({ ...blob, size }, request.headers)
      return undefined
    }
    const body = await bucket.stream(key, etag)
    if (!body) throw outage('storage')
    const stored = await buffer(checked(body, blob.sha256)).catch((error) =>
      Promise.reject(isRefusal(error) ? error : outage('storage', error)),
    )
    const bytes = blob.kind === 'encrypted' ? await decryptContent(context.options, blob, stored) : stored
    return { bytes, etag, size: bytes.length, contentType: blob.contentType }
  })
  return {
    prepare,
    async send(receipt) {
      const small = await prepare()
      if (!small) return redirect(await x402LinkTo(context, blob, receipt))
      const { bytes } = small
      return serveObject(request, small, async (range) =>
        range ? bytes.subarray(range.start, range.end + 1) : bytes,
      )
    },
  }
}
