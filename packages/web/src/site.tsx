// The server's entry: a whole document for a URL, from the components that the browser runs.
import { renderToString } from 'preact-render-to-string'
import { App, type Shown } from './app.tsx'
import { headOf } from './catalogue/head.ts'
import { loadPage } from './catalogue/pages.ts'
import { type Get, readerOf } from './catalogue/read.ts'

/** The URLs of what every page loads. The first script is the entry, and the others are what it imports. */
interface Links {
  scripts: string[]
  style: string
  icon: string
}

function Document({ shown, links }: { shown: Shown; links: Links }) {
  const { title, description, image } = headOf(shown.page)
  const [entry, ...imported] = links.scripts
  // With no "<" in it, the data cannot end its element.
  const data = JSON.stringify(shown).replaceAll('<', '\\u003c')
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title}</title>
        <meta name="description" content={description} />
        <meta name="color-scheme" content="light dark" />
        <meta property="og:site_name" content="Postern" />
        <meta property="og:type" content="website" />
        <meta property="og:title" content={title} />
        <meta property="og:description" content={description} />
        <meta property="og:url" content={shown.origin + shown.url} />
        {image && <meta property="og:image" content={shown.origin + image} />}
        <meta name="twitter:card" content="summary" />
        <link rel="icon" href={links.icon} />
        <link rel="stylesheet" href={links.style} />
        {imported.map((href) => (
          <link rel="modulepreload" href={href} />
        ))}
        <script type="module" src={entry} />
      </head>
      <body>
        <div id="app">
          <App {...shown} />
        </div>
        <script type="application/json" id="shown" dangerouslySetInnerHTML={{ __html: data }} />
      </body>
    </html>
  )
}

export async function render(
  { origin, path, query }: { origin: string; path: string; query: string },
  get: Get,
  links: Links,
): Promise<{ status: number; html: string }> {
  const page = await loadPage(readerOf(get), path, query)
  const shown = { page, origin, url: query ? `${path}?${query}` : path }
  return {
    status: page.kind === 'error' ? page.status : 200,
    html: `<!doctype html>${renderToString(<Document shown={shown} links={links} />)}`,
  }
}
