import { type ErrorName, PosternError } from '@postern/capabilities/errors'

export interface HttpRequest {
  method: string
  /** Still percent-encoded. */
  path: string
  /** Without the `?`. */
  query: string
  /** Names in lower case. */
  headers: Record<string, string | undefined>
  body: Uint8Array
}

export interface HttpResponse<Body = Uint8Array | string> {
  status: number
  headers: Record<string, string>
  body: Body
}

export type StreamedResponse = HttpResponse<Uint8Array | string | AsyncIterable<Uint8Array>>

/** Any page may read an answer, and no answer can run as a page. */
const COMMON_HEADERS = {
  'access-control-allow-origin': '*',
  'access-control-expose-headers':
    'content-range, etag, payment-required, payment-response, x-payment-response, retry-after',
  'content-security-policy': "default-src 'none'; sandbox",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
}

export const IMMUTABLE = { 'cache-control': 'public, max-age=31536000, immutable' }

export const respond = <Body>(
  status: number,
  headers: Record<string, string>,
  body: Body,
): HttpResponse<Body> => ({
  status,
  headers: { ...COMMON_HEADERS, ...headers },
  body,
})

export const json = (value: unknown, status = 200, headers: Record<string, string> = {}): HttpResponse =>
  respond(status, { 'content-type': 'application/json; charset=utf-8', ...headers }, JSON.stringify(value))

export const redirect = (location: string): HttpResponse => respond(307, { location }, '')

/** Adds x402's receipt, if there is one, under the name that each of its versions reads. */
export const withReceipt = <Body>(
  response: HttpResponse<Body>,
  receipt: string | null,
): HttpResponse<Body> =>
  receipt
    ? {
        ...response,
        headers: { ...response.headers, 'payment-response': receipt, 'x-payment-response': receipt },
      }
    : response

export const preflight = (): HttpResponse =>
  respond(
    204,
    {
      'access-control-allow-methods': 'GET, HEAD, POST',
      // The stock x402 client sends access-control-expose-headers in its request.
      'access-control-allow-headers':
        'accept, content-type, if-match, if-range, range, payment-signature, x-payment, sign-in-with-x, access-control-expose-headers',
      'access-control-max-age': '86400',
    },
    '',
  )

const STATUSES: Partial<Record<ErrorName, number>> = {
  LinkExpired: 403,
  AccessDenied: 403,
  StoreNotGranted: 403,
  NotForSale: 403,
  PaymentIdReused: 409,
  ContentChanged: 412,
  LimitExceeded: 413,
  RangeNotSatisfiable: 416,
  RateLimited: 429,
  InternalError: 500,
  ServiceUnavailable: 503,
  PurchasePending: 503,
  NotSponsored: 503,
  RelayerOutOfGas: 503,
}

/** A refusal outside a receipt: `{"error": {"name", "message"}}`. */
export const refusal = (error: PosternError, headers: Record<string, string> = {}): HttpResponse =>
  json({ error }, STATUSES[error.name] ?? (error.name.endsWith('NotFound') ? 404 : 400), {
    ...(error.name === 'RangeNotSatisfiable' && { 'content-range': `bytes */${error.details.size}` }),
    ...(error.name === 'RateLimited' && { 'retry-after': String(error.details.retryAfter) }),
    ...headers,
  })

export const noSuchPath = (): PosternError =>
  new PosternError(
    'NotFound',
    'There is nothing at this path for this method. See /llms.txt for what there is.',
  )
