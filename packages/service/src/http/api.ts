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
  /** ucanto gives every body as bytes, and a refusal's JSON is text here as it is for a read. */
  async function post(request: HttpRequest): Promise<HttpResponse> {
    const response = (await server.request(request as never)) as HttpResponse<Uint8Array>
    return response.status === 200 ? response : { ...response, body: new TextDecoder().decode(response.body) }
  }

  return async (request) => {
    try {
      if (request.method === 'OPTIONS') return preflight()
      if (request.method === 'POST' && request.path === '/') return await post(request)
      if (request.method === 'GET') return await get(request)
      if (request.method === 'HEAD') return { ...(await get(request)), body: '' }
      throw noSuchPath()
    } catch (error) {
      context.log({ event: request.method === 'POST' ? 'invocation' : 'read', ...outcomeOf(error) })
      return refusal(toFailure(error))
    }
  }
}
