import { count } from '@postern/capabilities/text'
import { useEffect, useRef, useState } from 'preact/hooks'
import { browseUrl, type Query, type Search } from '../catalogue/search.ts'
import { collectionOf, shortId } from '../catalogue/words.ts'
import { Cards, Pager } from '../ui/cards.tsx'
import { Icon } from '../ui/icon.tsx'
import { navigate } from '../ui/navigation.ts'
import { Empty, Problem } from '../ui/states.tsx'
import { Filter, Range } from './filters.tsx'

const TYPING_MILLISECONDS = 180
const SORTS = { '': 'Best first', newest: 'Newest', price: 'Cheapest' }

/** A plain form that works without scripts. With them, each change goes into the URL and is searched for. */
export function BrowsePage({ query, collections, facets, records, cursor, problem }: Search) {
  const { q, schema, owner, sort } = query
  const timer = useRef<ReturnType<typeof setTimeout>>(undefined)
  const [isFiltering, setFiltering] = useState(false)
  useEffect(() => () => clearTimeout(timer.current), [])

  function refine(event: Event) {
    if (event.type === 'submit') event.preventDefault()
    const url = browseUrl(Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement)) as Query)
    clearTimeout(timer.current)
    timer.current = setTimeout(
      () => location.pathname === '/browse' && navigate(url, 'refine'),
      TYPING_MILLISECONDS,
    )
  }
  const names = [...new Set([...collections.map(({ name }) => name), schema ?? ''])].filter(Boolean)

  return (
    <form class="browse" action="/browse" onInput={refine} onSubmit={refine}>
      <header>
        <h1 dir="auto">{schema ? collectionOf(schema) : 'Browse'}</h1>
        <div class="search">
          <Icon name="search" />
          <input
            type="search"
            name="q"
            aria-label="Search"
            placeholder="Search"
            autocomplete="off"
            defaultValue={q}
          />
          <select name="sort" aria-label="Order">
            {Object.entries(SORTS).map(([value, label]) => (
              <option value={value} selected={value === (sort ?? '')}>
                {label}
              </option>
            ))}
          </select>
        </div>
        {schema && <input type="hidden" name="schema" value={schema} />}
        {owner && <input type="hidden" name="owner" value={owner} />}
      </header>
      <div class="side">
        <nav class="collections" aria-label="Collections">
          {['', ...names].map((name) => (
            <a
              href={browseUrl({ q, owner, sort, schema: name })}
              aria-current={name === (schema ?? '') || undefined}
            >
              <bdi>{name ? collectionOf(name) : 'Everything'}</bdi>
              <span>{collections.find((one) => one.name === name)?.records.toLocaleString('en')}</span>
            </a>
          ))}
        </nav>
        <button
          type="button"
          class="small narrow"
          aria-expanded={isFiltering}
          onClick={() => setFiltering(!isFiltering)}
        >
          Filters
        </button>
        <div class={isFiltering ? 'filters open' : 'filters'}>
          <Range label="Price in USDC" names={['from', 'to']} query={query} />
          {facets.map((facet) => (
            <Filter key={facet.path} facet={facet} query={query} />
          ))}
          {!schema && <small>Choose a collection to filter by its fields.</small>}
          <div class="row">
            <button type="submit" class="small">
              Apply
            </button>
            <a href={browseUrl({ schema })}>Clear</a>
          </div>
        </div>
      </div>
      <div class="results">
        <p class="muted" role="status">
          {!problem && `${count(records.length, 'record')}${cursor || query.cursor ? ' on this page' : ''}`}
          {owner && ` from ${shortId(owner)}`}
        </p>
        <Problem error={problem} />
        {records.length === 0 && !problem && !cursor && (
          <Empty title="Nothing matches">
            <p>Try fewer words, or loosen a filter.</p>
          </Empty>
        )}
        <Cards records={records} />
        <Pager
          first={query.cursor && browseUrl({ ...query, cursor: undefined })}
          next={cursor && browseUrl({ ...query, cursor })}
        />
      </div>
    </form>
  )
}
