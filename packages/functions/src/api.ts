import { createApi } from '@postern/service/http/api'
import type { ApiOptions } from '@postern/service/options'
import { requestOf, type UrlEvent, type UrlResult } from './event.ts'
import { apiOptions } from './options.ts'
import type { Environment } from './settings.ts'

export type ApiFunction = (event: UrlEvent) => Promise<UrlResult>

/** The handler for invocations and public reads. Its answers are buffered. */
export function apiFunction(
  environment: Environment,
  extras: Pick<ApiOptions, 'log' | 'conditions' | 'service'> = {},
): ApiFunction {
  const options = apiOptions(environment)
  const answer = createApi({ ...options, ...extras })
  const domain = options.did?.slice('did:web:'.length)
  return async (event) => {
    const { status: statusCode, headers, body } = await answer(requestOf(event, domain))
    return typeof body === 'string'
      ? { statusCode, headers, body, isBase64Encoded: false }
      : { statusCode, headers, body: Buffer.from(body).toString('base64'), isBase64Encoded: true }
  }
}
