import type { PublisherView, Shops } from '../catalogue/pages.ts'
import { browseUrl } from '../catalogue/search.ts'
import { shortId } from '../catalogue/words.ts'
import { Cards, Pager, PassCards, Shelf, ShopCards } from '../ui/cards.tsx'
import { Pattern } from '../ui/cover.tsx'
import { Empty } from '../ui/states.tsx'

const after = (path: string, cursor?: string) => cursor && `${path}?${new URLSearchParams({ cursor })}`

export function PublisherPage({ did, payTo, records, passes, cursor }: PublisherView) {
  const shop = records[0]?.shop
  return (
    <>
      <header class="banner">
        <Pattern id={did} medium="file" />
        <div>
          <p class="eyebrow">Publisher</p>
          <h1 dir="auto">{shop ?? shortId(did)}</h1>
          <p class="muted">
            {shop && 'Anyone can take a name. The key is what tells publishers apart: '}
            <code>{did}</code>
          </p>
          {payTo && (
            <p class="muted">
              Paid directly at <code>{payTo}</code>
            </p>
          )}
        </div>
      </header>
      {passes.length > 0 && (
        <Shelf title="Passes">
          <PassCards passes={passes} />
        </Shelf>
      )}
      {records.length === 0 ? (
        <Empty title="Nothing is on sale">
          <p>This publisher lists no record here.</p>
        </Empty>
      ) : (
        <Shelf title="Records" more={{ href: browseUrl({ owner: did }), label: 'Search them' }}>
          <Cards records={records} />
          <Pager next={after(`/by/${encodeURIComponent(did)}`, cursor)} />
        </Shelf>
      )}
    </>
  )
}

export const PublishersPage = ({ shops, cursor }: Shops) => (
  <div class="page">
    <h1>Publishers</h1>
    {shops.length === 0 && <Empty title="Nobody publishes here yet" />}
    <ShopCards shops={shops} />
    <Pager next={after('/by', cursor)} />
  </div>
)
