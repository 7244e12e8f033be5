import { type ErrorName, errorNames, PosternError } from '@postern/capabilities/errors'
import { isMap } from '@postern/capabilities/scalars'
import { unreachable } from './unreachable.ts'

export interface Http {
  /** The service's URL, with no slash at its end. */
  url: string
  fetch: typeof fetch
  /** How many milliseconds of silence end a request. */
  timeout: number
  retries: number
  /** The most milliseconds that throttling is waited out for, if the caller has a limit of its own. */
  patience?: number
  signal?: AbortSignal
}

interface Outgoing {
  method?: 'POST' | 'PUT'
  headers?: Record<string, string>
  body?: Uint8Array
}

/** A response whose body must be read to its end, or closed. */
export interface Incoming {
  status: number
  headers: Headers
  chunks(): AsyncGenerator<Uint8Array>
  bytes(): Promise<Uint8Array>
  close(): void
}

/** fetch tells nothing of an upload's progress, so a body is given the time that this speed would take. */
const SLOWEST_BYTES_PER_MILLISECOND = 16

/** One spelling for each service, so that no other spelling escapes its pin. */
export function serviceUrl(service: string | URL): string {
  const url = URL.canParse(service) ? new URL(service) : undefined
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search) {
    return url.origin + url.pathname.replace(/\/+$/, '')
  }
  throw new PosternError(
    'InvalidConfiguration',
    'The service must be an http(s) URL with no password or query, such as http://127.0.0.1:8787.',
  )
}

export function throwIfCancelled({ signal }: Pick<Http, 'signal'>): void {
  if (signal?.aborted)
    throw new PosternError('Cancelled', 'The call was aborted.', {}, { cause: signal.reason })
}

/**
 * One request, with no cookies and no referrer. It fails as `ServiceUnreachable` or `Cancelled`, and with the
 * server's refusal if that says to come back later.
 */
export async function send(http: Http, url: string, outgoing: Outgoing = {}): Promise<Incoming> {
  throwIfCancelled(http)
  const controller = new AbortController()
  const release = () => http.signal?.removeEventListener('abort', close)
  const close = () => {
    release()
    controller.abort()
  }
  http.signal?.addEventListener('abort', close)

  async function within<T>(milliseconds: number, step: () => Promise<T>): Promise<T> {
    const timer = setTimeout(close, milliseconds)
    try {
      return await step()
    } catch (error) {
      const timedOut = controller.signal.aborted
      close()
      throwIfCancelled(http)
      throw unreachable(url, timedOut ? { code: 'it timed out' } : error)
    } finally {
      clearTimeout(timer)
    }
  }

  const { fetch } = http
  const sending = (outgoing.body?.length ?? 0) / SLOWEST_BYTES_PER_MILLISECOND
  const response = await within(http.timeout + sending, () =>
    fetch(url, {
      ...(outgoing as RequestInit),
      // Unless it has neither redirects nor a window, fetch keeps a second copy of the body.
      ...(outgoing.body && { redirect: 'error', window: null }),
      credentials: 'omit',
      referrerPolicy: 'no-referrer',
      cache: 'no-store',
      signal: controller.signal,
    }),
  )

  async function* chunks() {
    const reader = response.body?.getReader()
    let ended = !reader
    try {
      while (reader && !ended) {
        const { done, value } = await within(http.timeout, () => reader.read())
        ended = done
        if (value) yield value
      }
    } finally {
      if (ended) release()
      else close()
    }
  }
  const { status, headers } = response
  if (status === 429 || (status === 503 && headers.has('retry-after')))
    throw refusalOf(status, await collect(chunks()), secondsIn(headers))
  return { status, headers, chunks, bytes: () => collect(chunks()), close }
}

export async function collect(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const all: Uint8Array[] = []
  for await (const chunk of chunks) all.push(chunk)
  const bytes = new Uint8Array(all.reduce((size, chunk) => size + chunk.length, 0))
  let at = 0
  for (const chunk of all) {
    bytes.set(chunk, at)
    at += chunk.length
  }
  return bytes
}

export function jsonOf(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes))
  } catch {
    return undefined
  }
}

/** The error that the service wrote as `{name, message, ...details}`, if `value` is one. */
export function errorFrom(value: unknown): PosternError | undefined {
  if (!isMap(value)) return undefined
  const { name, message, ...details } = value
  if (typeof name !== 'string' || typeof message !== 'string') return undefined
  return new PosternError(name as ErrorName, message, details)
}

/** Retry-After, in seconds. A date counts from the server's own clock. */
function secondsIn(headers: Headers): number | undefined {
  const text = headers.get('retry-after') ?? ''
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text)
  const seconds = (Date.parse(text) - (Date.parse(headers.get('date') ?? '') || Date.now())) / 1000
  return seconds > 0 ? Math.ceil(seconds) : undefined
}

/** What a response that is no success means, whether the service wrote it or something in front of it. */
export function refusalOf(status: number, body: Uint8Array, retryAfter?: number): PosternError {
  const json = jsonOf(body)
  const named = errorFrom(isMap(json) ? json.error : undefined)
  if (named && Object.hasOwn(errorNames, named.name))
    return retryAfter ? new PosternError(named.name, named.message, { retryAfter, ...named.details }) : named
  // Lambda throttles with 429, and S3 with 503 and this code.
  const slowDown = status === 503 && new TextDecoder().decode(body).includes('<Code>SlowDown</Code>')
  if (status === 429 || slowDown || retryAfter !== undefined) {
    const seconds = retryAfter ?? 1
    const message = `The server has too many requests (HTTP ${status}). Try again in ${seconds} s.`
    return new PosternError('ServiceUnavailable', message, { retryAfter: seconds })
  }
  if (status >= 500 || status === 408) {
    return new PosternError('ServiceUnavailable', `The server answered HTTP ${status}. Try again shortly.`)
  }
  if (status === 413) return new PosternError('LimitExceeded', 'The request is too large. Send less at once.')
  return new PosternError(
    'InvalidResponse',
    `The server answered HTTP ${status}, and not as a Postern service does. Check the service's URL.`,
  )
}
