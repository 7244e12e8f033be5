import { readFile } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import { once } from '@postern/capabilities/once'

/** The storefront as scripts/web.js builds it. */
export interface Site {
  folder: URL
  /** What every page loads. */
  links: object
  /** The names of the assets, and among them that of the prover's worker. */
  assets: string[]
  prover: string
}

export type Render = (
  url: { origin: string; path: string; query: string },
  get: (url: string) => Promise<{ status: number; body: string }>,
  links: object,
) => Promise<{ status: number; html: string }>

/** Where it is from a Lambda's bundle, from dist/lib, and from this source file or one that `sst dev` builds. */
const PLACES = import.meta.url.endsWith('.ts')
  ? ['../../../../../dist/web/']
  : ['web/', '../web/', '../../../dist/web/']

export const findSite = once(async (): Promise<Site> => {
  for (const place of PLACES) {
    const folder = new URL(place, import.meta.url)
    const text = await readFile(new URL('site.json', folder), 'utf8').catch(() => undefined)
    if (text) return { ...JSON.parse(text), folder }
  }
  throw new PosternError('NotFound', 'This service was built without its storefront. Run `npm run build`.')
})

export const loadRenderer = once(
  async (): Promise<Render> =>
    (await import(/* @vite-ignore */ new URL('site.mjs', (await findSite()).folder).href)).render,
)
