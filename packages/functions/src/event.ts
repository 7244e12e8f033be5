import type { HttpRequest } from '@postern/service/http/message'

/** The parts of a Function URL event that are read. The caller's address is not among them. */
export interface UrlEvent {
  rawPath: string
  rawQueryString: string
  headers: Record<string, string | undefined>
  requestContext: { http: { method: string } }
  body?: string
  isBase64Encoded: boolean
}

export interface ResponseHead {
  statusCode: number
  headers: Record<string, string>
}

export interface UrlResult extends ResponseHead {
  body: string
  isBase64Encoded: boolean
}

export const requestOf = (event: UrlEvent): HttpRequest => ({
  method: event.requestContext.http.method,
  path: event.rawPath,
  query: event.rawQueryString,
  headers: event.headers,
  body: Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8'),
})
