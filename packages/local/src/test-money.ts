import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { ApiFunction } from '@postern/functions/api'
import type { UrlEvent, UrlResult } from '@postern/functions/event'
import type { Faucet } from './chain/faucet.ts'

const PATH = '/dev/faucet'
const UNITS = 10_000_000n

const answer = (statusCode: number, value: object): UrlResult => ({
  statusCode,
  headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
  body: JSON.stringify(value),
  isBase64Encoded: false,
})

/** Another site's page has another Origin. One that points its own name at this machine has another Host. */
const isFromOwnPage = ({ headers: { host = '', origin } }: UrlEvent) =>
  /^(?:127\.0\.0\.1|localhost):\d+$/.test(host) && origin === `http://${host}`

async function give(event: UrlEvent, faucet: Faucet): Promise<UrlResult> {
  if (event.requestContext.http.method !== 'POST' || !isFromOwnPage(event)) {
    const message =
      "Test money goes only to this service's own page, at 127.0.0.1. Or use `postern dev fund`."
    return answer(403, { error: new PosternError('AccessDenied', message) })
  }
  try {
    await faucet.fund(/"address":\s*"(\w*)"/.exec(event.body ?? '')?.[1] ?? '', UNITS)
    return answer(200, { units: String(UNITS) })
  } catch (error) {
    if (isPosternError(error, 'InvalidArguments')) return answer(400, { error })
    throw error
  }
}

/** Adds a faucet in front of the API function, and names it in each page. The function itself knows of none. */
export const withTestMoney =
  (api: ApiFunction, faucet: Faucet): ApiFunction =>
  async (event) => {
    if (event.rawPath === PATH) return give(event, faucet)
    // A page has to come back as text.
    const isAsset = event.rawPath.startsWith('/assets/')
    const result = await api(
      isAsset ? event : { ...event, headers: { ...event.headers, 'accept-encoding': undefined } },
    )
    if (!result.headers['content-type']?.startsWith('text/html') || result.isBase64Encoded) return result
    return {
      ...result,
      body: result.body.replace('</head>', `<meta name="postern-faucet" content="${PATH}"></head>`),
    }
  }
