import type { Page } from './catalogue/pages.ts'
import { AboutPage } from './pages/about.tsx'
import { BrowsePage } from './pages/browse.tsx'
import { HomePage } from './pages/home.tsx'
import { OwnPage } from './pages/own.tsx'
import { PassPage } from './pages/pass.tsx'
import { PublisherPage, PublishersPage } from './pages/publisher.tsx'
import { RecordPage } from './pages/record.tsx'
import { Logo } from './ui/icon.tsx'
import { Shell } from './ui/shell.tsx'

export interface Shown {
  page: Page
  origin: string
  /** The path and the query. */
  url: string
}

function Content({ page, origin, url }: Shown) {
  switch (page.kind) {
    case 'home':
      return <HomePage {...page} />
    case 'browse':
      return <BrowsePage {...page} />
    case 'record':
      return <RecordPage {...page} origin={origin} />
    case 'pass':
      return <PassPage {...page} origin={origin} />
    case 'publisher':
      return <PublisherPage {...page} />
    case 'publishers':
      return <PublishersPage {...page} />
    case 'about':
      return <AboutPage />
    case 'own':
      return <OwnPage path={page.path} />
    case 'error':
      return (
        <div class="empty whole">
          <Logo />
          <h1>{page.status === 404 ? 'No door here' : 'The shop did not answer'}</h1>
          <p>{page.message}</p>
          <a class="button primary" href={page.status === 404 ? '/browse' : url}>
            {page.status === 404 ? 'Browse the catalogue' : 'Try again'}
          </a>
        </div>
      )
  }
}

/** The whole page. Each `visit` starts with fresh state, which a search keeps while it is refined. */
export const App = ({ busy = false, visit = 0, ...shown }: Shown & { busy?: boolean; visit?: number }) => (
  <Shell path={shown.url} busy={busy}>
    <Content key={visit} {...shown} />
  </Shell>
)
