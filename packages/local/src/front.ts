import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { Transform } from 'node:stream'
import type { ApiFunction } from '@postern/functions/api'
import type { ContentFunction } from '@postern/functions/content'
import type { UrlEvent } from '@postern/functions/event'
import { streamLimits } from '@postern/functions/stream'
import { type Listener, listen } from './loopback.ts'

/** The most bytes that Lambda carries. An event and a buffered answer count as JSON, base64 included. */
export const lambdaLimits = { event: 6_291_456, buffered: 6_291_556, streamed: streamLimits.bytes }

export interface Functions {
  api: ApiFunction
  content: ContentFunction
}

export interface Front extends Listener {
  /** Until this is called, requests get 503. The port comes first since the functions are told their URL. */
  serve(functions: Functions): void
}

const jsonBytes = (value: unknown) => Buffer.byteLength(JSON.stringify(value))

/** The event for a request, or nothing if Lambda would find it too large. */
async function eventOf(request: IncomingMessage): Promise<UrlEvent | undefined> {
  const chunks: Buffer[] = []
  let size = 0
  // What is past the limit is read and dropped, so that the caller gets to see the refusal.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size <= lambdaLimits.event) chunks.push(chunk)
  }
  const [rawPath = '/', ...query] = (request.url ?? '/').split('?')
  const isText = /^(?:text\/|application\/(?:json|xml|javascript))/.test(
    request.headers['content-type'] ?? '',
  )
  const event: UrlEvent = {
    rawPath,
    rawQueryString: query.join('?'),
    headers: Object.fromEntries(Object.entries(request.headersDistinct).map(([k, v]) => [k, v?.join(',')])),
    requestContext: { http: { method: request.method ?? 'GET' } },
    body: size > 0 ? Buffer.concat(chunks).toString(isText ? 'utf8' : 'base64') : undefined,
    isBase64Encoded: size > 0 && !isText,
  }
  return size <= lambdaLimits.event && jsonBytes(event) <= lambdaLimits.event ? event : undefined
}

/** An answer from the platform rather than from a function: no error name, and no CORS headers. */
function fail(response: ServerResponse, status: number, Message: string): void {
  if (response.headersSent) response.destroy()
  else response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify({ Message }))
}

function limitedStream(response: ServerResponse): Transform {
  let size = 0
  const stream = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      size += chunk.length
      done(size > lambdaLimits.streamed ? new Error('The streamed answer is too large.') : null, chunk)
    },
  })
  // A caller who has gone away must stop the function too, or it would wait for ever to write.
  if (response.closed) stream.destroy()
  response.on('close', () => stream.destroy())
  stream.on('error', () => response.destroy()).pipe(response)
  return stream
}

async function answer({ api, content }: Functions, request: IncomingMessage, response: ServerResponse) {
  const event = await eventOf(request)
  if (!event) return fail(response, 413, `A request must be smaller than ${lambdaLimits.event} bytes.`)
  if (event.rawPath.startsWith('/content/'))
    return content(event, ({ statusCode, headers }) => limitedStream(response.writeHead(statusCode, headers)))
  const result = await api(event)
  if (jsonBytes(result) > lambdaLimits.buffered) return fail(response, 502, 'The answer is too large.')
  response.statusCode = result.statusCode
  for (const [name, value] of Object.entries(result.headers)) response.setHeader(name, value)
  response.end(result.body, result.isBase64Encoded ? 'base64' : 'utf8')
}

/** Stands where the two Function URLs do: it turns HTTP into their events, within their limits. */
export async function openFront(port?: number): Promise<Front> {
  let served: Functions | undefined
  const server = createServer((request, response) => {
    if (!served) return fail(response, 503, 'The local stack is starting.')
    answer(served, request, response).catch(() => fail(response, 502, 'Internal Server Error'))
  })
  return {
    ...(await listen(server, port)),
    serve(functions) {
      served = functions
    },
  }
}
