import { once } from '@postern/capabilities/once'
import { outcomeOf, toFailure } from '../base/failure.ts'
import { createContext } from '../context.ts'
import type { ApiOptions } from '../options.ts'
import { type HttpRequest, type HttpResponse, noSuchPath, preflight, refusal } from './message.ts'
import { isForStorefront } from './pages/paths.ts'
import { serverFor } from './ucanto/server.ts'

/** Makes the function that answers invocations (`POST /`), the public reads and the pages. It never throws. */
export function createApi(options: ApiOptions): (request: HttpRequest) => Promise<HttpResponse> {
  const context = createContext(options)
  const server = serverFor(context)
  const router = once(async () => (await import('./reads/router.ts')).createRouter(context))
  const storefront = once(async () =>
    (await import('./pages/route.ts')).createStorefront(context, await router()),
  )
  const get = async (request: HttpRequest) =>
    (await (isForStorefront(request) ? storefront : router)())(request)

  return async (request) => {
    try {
      if (request.method === 'OPTIONS') return preflight()
      if (request.method === 'POST' && request.path === '/')
        return (await server.request(request as never)) as HttpResponse
      if (request.method === 'GET') return await get(request)
      if (request.method === 'HEAD') return { ...(await get(request)), body: '' }
      throw noSuchPath()
    } catch (error) {
      context.log({ event: request.method === 'POST' ? 'invocation' : 'read', ...outcomeOf(error) })
      return refusal(toFailure(error))
    }
  }
}
