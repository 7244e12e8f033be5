import { gzipSync } from 'node:zlib'
import { once } from '@postern/capabilities/once'
import { toFailure } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { type HttpRequest, type HttpResponse, refusal, respond } from '../message.ts'
import { originOf } from '../x402/terms.ts'
import { asset, takesGzip } from './assets.ts'
import { pageHeaders } from './policy.ts'
import { findSite, loadRenderer } from './site.ts'

type Answer = (request: HttpRequest) => Promise<HttpResponse>

/** Serves the storefront. A page is made of public reads and nothing else, so it can show nothing that they do not. */
export function createStorefront(context: Context, read: Answer): Answer {
  const headersOnce = once(() => pageHeaders(context))
  return async (request) => {
    if (request.path.startsWith('/assets/')) return asset(request.path.slice('/assets/'.length), request)

    async function get(url: string) {
      const [path = '', query = ''] = url.split('?')
      const { status, body } = await read({ ...request, method: 'GET', path, query }).catch((error) =>
        refusal(toFailure(error)),
      )
      return { status, body: String(body) }
    }
    const [render, { links }, headers] = await Promise.all([loadRenderer(), findSite(), headersOnce()])
    const url = { origin: originOf(context, request), path: request.path, query: request.query }
    const { status, html } = await render(url, get, links)
    return takesGzip(request)
      ? respond(status, { ...headers, 'content-encoding': 'gzip' }, gzipSync(html))
      : respond(status, headers, html)
  }
}
