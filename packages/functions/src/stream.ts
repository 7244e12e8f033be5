import { Readable, type Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { PosternError } from '@postern/capabilities/errors'
import { refusal, type StreamedResponse } from '@postern/service/http/message'
import { STREAMED_BYTES } from '@postern/service/http/object'
import type { ResponseHead } from './event.ts'

/**
 * Lambda goes on with a stream, and bills for it, after the client has left. The bytes are the most that it
 * carries, and the seconds what those take at its 2 MB a second.
 */
export const streamLimits = { bytes: STREAMED_BYTES, seconds: 110, idleSeconds: 20 }

/** A Function URL may never close a stream that has no body. HTTP drops this one where there must be none. */
const FILLER = '\n'

function withinLimits(method: string, response: StreamedResponse): StreamedResponse {
  const { status, headers, body } = response
  if (method === 'HEAD') return { ...response, body: FILLER }
  if (body === '' && !headers['content-length'])
    return { status: status === 204 ? 200 : status, headers, body: FILLER }
  if (!(Number(headers['content-length']) > streamLimits.bytes)) return response
  if (body instanceof Readable) body.destroy()
  const message = `An answer is ${streamLimits.bytes} bytes at most. Ask for the content in parts, with Range.`
  return refusal(new PosternError('LimitExceeded', message, { limit: streamLimits.bytes }))
}

/** Sends an answer as a streaming function must. `open` takes its head, and gives the stream for its body. */
export async function streamAnswer(
  method: string,
  response: StreamedResponse,
  open: (head: ResponseHead) => Writable,
): Promise<void> {
  const { status: statusCode, headers, body } = withinLimits(method, response)
  const stream = open({ statusCode, headers })
  // Lambda sends the head with the first write, so empty content needs one too.
  stream.write('')

  const late = new AbortController()
  const after = (seconds: number) => setTimeout(() => late.abort(), seconds * 1000)
  const deadline = after(streamLimits.seconds)
  const idle = after(streamLimits.idleSeconds)
  const source = body instanceof Readable ? body : Readable.from(body instanceof Uint8Array ? [body] : body)
  try {
    // On a failure the stream must stay open: Lambda's runtime reports through it, and crashes if it is gone.
    const piped = pipeline(source, stream, { end: false, signal: late.signal })
    source.on('data', () => idle.refresh())
    await piped
  } catch {
    // Lambda logs what is thrown, and a store's own error may name its location.
    throw new Error('The answer was cut short.')
  } finally {
    clearTimeout(deadline)
    clearTimeout(idle)
  }
  await new Promise((ended) => stream.end(ended))
}
