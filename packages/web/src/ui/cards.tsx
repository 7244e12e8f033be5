import type { Pass } from '@postern/capabilities/answers'
import type { ComponentChildren } from 'preact'
import type { Shop } from '../catalogue/pages.ts'
import { termsOf } from '../catalogue/passes.ts'
import type { Summary } from '../catalogue/summary.ts'
import { collectionOf, labelOf, priceOf, shortId } from '../catalogue/words.ts'
import { Cover, Pattern } from './cover.tsx'
import { Icon } from './icon.tsx'

export const Card = ({ record, note }: { record: Summary; note?: string }) => (
  <li class="card">
    <a href={`/r/${record.resource}`}>
      <Cover {...record} />
      <strong dir="auto">{record.title}</strong>
      <span class="line">
        <bdi>{record.shop ?? collectionOf(record.schema)}</bdi>
        <b>{note ?? priceOf(record.price)}</b>
      </span>
    </a>
  </li>
)

export const Cards = ({ records }: { records: Summary[] }) => (
  <ul class="cards">
    {records.map((record) => (
      <Card key={record.resource} record={record} />
    ))}
  </ul>
)

export const PassCard = ({ pass, note }: { pass: Pass; note?: string }) => (
  <li>
    <a class="ticket" href={`/p/${pass.pass}`}>
      <span class="stub">
        <b>{pass.tickets ?? '∞'}</b>
        {pass.tickets === 1 ? 'ticket' : 'tickets'}
      </span>
      <span class="terms">
        <strong dir="auto">{labelOf(pass.name)}</strong>
        <span>{termsOf(pass)}</span>
        <b>{note ?? priceOf(pass.price)}</b>
      </span>
    </a>
  </li>
)

export const PassCards = ({ passes }: { passes: Pass[] }) => (
  <ul class="tickets">
    {passes.map((pass) => (
      <PassCard key={pass.pass} pass={pass} />
    ))}
  </ul>
)

/** A publisher's own name is only a claim, so its key always stands beside it. */
export const Byline = ({ did, shop }: { did: string; shop?: string | undefined }) => (
  <a class="byline" href={`/by/${encodeURIComponent(did)}`}>
    <Pattern id={did} medium="file" />
    <span>
      <strong dir="auto">{shop ?? 'Publisher'}</strong>
      <code>{shortId(did)}</code>
    </span>
  </a>
)

export const ShopCards = ({ shops }: { shops: Shop[] }) => (
  <ul class="shops">
    {shops.map(({ did, records }) => (
      <li key={did}>
        <div class="window">
          {records.map((record) => (
            <Cover key={record.resource} {...record} />
          ))}
        </div>
        <Byline did={did} shop={records[0]?.shop} />
      </li>
    ))}
  </ul>
)

interface ShelfProps {
  title: string
  more?: { href: string; label: string }
  children: ComponentChildren
}

export const Shelf = ({ title, more, children }: ShelfProps) => (
  <section class="shelf">
    <header>
      <h2 dir="auto">{title}</h2>
      {more && (
        <a href={more.href}>
          {more.label} <Icon name="arrow" />
        </a>
      )}
    </header>
    {children}
  </section>
)

/** The way on through a list whose cursors lead only forwards. */
export const Pager = ({ first, next }: { first?: string | undefined; next?: string | undefined }) =>
  first || next ? (
    <nav class="pager" aria-label="Pages">
      {first && (
        <a class="button" href={first}>
          First page
        </a>
      )}
      {next && (
        <a class="button" rel="next" href={next}>
          Next page <Icon name="arrow" />
        </a>
      )}
    </nav>
  ) : null
