import { once } from '@postern/capabilities/once'
import { outcomeOf, toFailure } from '../base/failure.ts'
import { createContext } from '../context.ts'
import type { ApiOptions } from '../options.ts'
import { type HttpRequest, type HttpResponse, noSuchPath, preflight, refusal } from './message.ts'
import { serverFor } from './ucanto/server.ts'

/** Makes the function that answers invocations (`POST /`) and the public reads. It never throws. */
export function createApi(options: ApiOptions): (request: HttpRequest) => Promise<HttpResponse> {
  const context = createContext(options)
  const server = serverFor(context)
  const router = once(async () => (await import('./reads/router.ts')).createRouter(context))

  return async (request) => {
    try {
      if (request.method === 'OPTIONS') return preflight()
      if (request.method === 'POST' && request.path === '/')
        return (await server.request(request as never)) as HttpResponse
      if (request.method === 'GET') return await (await router())(request)
      if (request.method === 'HEAD') return { ...(await (await router())(request)), body: '' }
      throw noSuchPath()
    } catch (error) {
      context.log({ event: request.method === 'POST' ? 'invocation' : 'read', ...outcomeOf(error) })
      return refusal(toFailure(error))
    }
  }
}
