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

/**
 * Behind a custom domain, Host is the Function URL's and the public name comes in X-Forwarded-Host. Anyone can
 * send that header, so it counts only when it names the service's own `domain`.
 */
export function requestOf({ headers, ...event }: UrlEvent, domain?: string): HttpRequest {
  return {
    method: event.requestContext.http.method,
    path: event.rawPath,
    query: event.rawQueryString,
    headers: domain && headers['x-forwarded-host'] === domain ? { ...headers, host: domain } : headers,
    body: Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8'),
  }
}
