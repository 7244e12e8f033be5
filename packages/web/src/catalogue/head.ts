import { OWN_PAGES, type Page } from './pages.ts'
import { termsOf } from './passes.ts'
import { clip, collectionOf, labelOf, priceOf, shortId } from './words.ts'

/** What a tab and a shared link say of a page. */
export interface Head {
  title: string
  description: string
  image?: string | undefined
}

const TAGLINE =
  'Data for people and their agents. Pay the publisher in USDC, and open it without giving your name.'

function about(page: Page): Partial<Head> {
  switch (page.kind) {
    case 'home':
      return { image: page.shelves[0]?.shown[0]?.cover }
    case 'browse': {
      const { q, schema } = page.query
      return { title: q ? `Search for “${clip(q, 60)}”` : schema ? collectionOf(schema) : 'Browse' }
    }
    case 'record': {
      const { title, blurb, price, cover, schema } = page.summary
      return { title, description: `${priceOf(price)} · ${blurb ?? collectionOf(schema)}`, image: cover }
    }
    case 'pass':
      return {
        title: labelOf(page.pass.name),
        description: `${priceOf(page.pass.price)} · ${termsOf(page.pass)}`,
        image: page.records[0]?.cover,
      }
    case 'publisher':
      return { title: page.records[0]?.shop ?? shortId(page.did), image: page.records[0]?.cover }
    case 'publishers':
      return { title: 'Publishers' }
    case 'about':
      return { title: 'How it works' }
    case 'own':
      return { title: OWN_PAGES[page.path] }
    case 'error':
      return { title: page.status === 404 ? 'Nothing is here' : 'The shop did not answer' }
  }
}

export function headOf(page: Page): Head {
  const { title, description = TAGLINE, image } = about(page)
  return { title: title ? `${title} · Postern` : 'Postern: data, by the side door', description, image }
}
