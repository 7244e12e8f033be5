import type { Home } from '../catalogue/pages.ts'
import { browseUrl } from '../catalogue/search.ts'
import { collectionOf } from '../catalogue/words.ts'
import { Cards, PassCards, Shelf, ShopCards } from '../ui/cards.tsx'
import { Cover } from '../ui/cover.tsx'
import { Icon } from '../ui/icon.tsx'
import { navigate } from '../ui/navigation.ts'
import { Empty } from '../ui/states.tsx'

function onSearch(event: Event) {
  event.preventDefault()
  navigate(browseUrl({ q: String(new FormData(event.currentTarget as HTMLFormElement).get('q')) }))
}

/** Three records for the arches: from different shelves if there are several, and those with a picture first. */
const featuredOf = ({ shelves }: Home) =>
  [0, 1, 2]
    .flatMap((place) => shelves.flatMap(({ shown }) => shown.at(-1 - place) ?? []))
    .sort((a, b) => Number(!a.cover) - Number(!b.cover))
    .slice(0, 3)

export function HomePage(home: Home) {
  const { shelves, collections, shops, passes } = home
  return (
    <>
      <section class="hero">
        <div>
          <h1>
            Good data, <em>by the side door.</em>
          </h1>
          <p>Pay the publisher directly in USDC. Then open it with a proof that you paid, and no name.</p>
          <form class="search" action="/browse" onSubmit={onSearch}>
            <Icon name="search" />
            <input type="search" name="q" aria-label="Search" placeholder="Find something" />
            <button type="submit" class="primary">
              Search
            </button>
          </form>
          <ul class="chips">
            {collections.slice(0, 8).map(({ name, records }) => (
              <li>
                <a href={browseUrl({ schema: name })}>
                  <bdi>{collectionOf(name)}</bdi> <span class="muted">{records.toLocaleString('en')}</span>
                </a>
              </li>
            ))}
          </ul>
        </div>
        <div class="arches">
          {featuredOf(home).map((record) => (
            <a href={`/r/${record.resource}`} aria-label={record.title}>
              <Cover {...record} />
            </a>
          ))}
        </div>
      </section>
      {shelves.length === 0 && (
        <Empty title="The shelves are bare">
          <p>Nothing is for sale here yet. A file, a folder or a table takes a minute to put up.</p>
          <a class="button primary" href="/sell">
            Sell something
          </a>
        </Empty>
      )}
      {shelves.map(({ name, shown }) => (
        <Shelf
          key={name}
          title={collectionOf(name)}
          more={{ href: browseUrl({ schema: name }), label: 'See all' }}
        >
          <Cards records={shown} />
        </Shelf>
      ))}
      {passes.length > 0 && (
        <Shelf title="Passes">
          <PassCards passes={passes} />
        </Shelf>
      )}
      {shops.length > 0 && (
        <Shelf title="Publishers" more={{ href: '/by', label: 'See all' }}>
          <ShopCards shops={shops} />
        </Shelf>
      )}
    </>
  )
}
