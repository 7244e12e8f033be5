import { count } from '@postern/capabilities/text'
import { BuyPass } from '../buy/pass-button.tsx'
import type { PassView } from '../catalogue/pages.ts'
import { termsOf } from '../catalogue/passes.ts'
import { browseUrl } from '../catalogue/search.ts'
import { labelOf, priceOf } from '../catalogue/words.ts'
import { Byline, Cards, Shelf } from '../ui/cards.tsx'
import { Cover, Pattern } from '../ui/cover.tsx'
import { Icon } from '../ui/icon.tsx'
import { Elsewhere } from './elsewhere.tsx'
import { UnsignedPayout } from './unsigned-payout.tsx'

export function PassPage({ pass, records, isPayoutUnsigned, origin }: PassView & { origin: string }) {
  const { owner, schema, name, holders } = pass
  return (
    <>
      <article class="product">
        <div class={records.length >= 4 ? 'art mosaic' : 'art'}>
          {records.length >= 4 ? (
            records.slice(0, 4).map((record) => <Cover {...record} />)
          ) : (
            <div class="cover">
              <Pattern id={pass.pass} medium="file" />
            </div>
          )}
        </div>
        <div class="about">
          <header class="stack">
            <p class="eyebrow">
              {pass.tickets ? `A pass of ${count(pass.tickets, 'ticket')}` : 'A subscription'}
            </p>
            <h1 dir="auto">{labelOf(name)}</h1>
            <Byline did={owner} shop={records[0]?.shop} />
            <p class="lead">{termsOf(pass)}</p>
          </header>
          <section class="offer" aria-label="Offer">
            <div class="row spread">
              <p class="price">{pass.forSale ? priceOf(pass.price) : 'Not for sale'}</p>
              <BuyPass pass={pass} />
            </div>
            <ul class="points">
              <li>
                <Icon name="ticket" />
                <span>Pay once. A ticket does not say whose it is, or which other tickets are yours.</span>
              </li>
              <li>
                <Icon name="crowd" />
                <span>
                  {holders === 0
                    ? 'Nobody holds this pass yet, so no other holder would hide you.'
                    : `A ticket hides among ${count(holders, 'holder')}.`}
                </span>
              </li>
            </ul>
            {isPayoutUnsigned && <UnsignedPayout />}
          </section>
          <Elsewhere origin={origin} command={`postern pass buy ${pass.pass}`} />
        </div>
      </article>
      {records.length > 0 && (
        <Shelf
          title="Some of what it opens"
          more={{ href: browseUrl({ owner, schema }), label: 'The collection' }}
        >
          <Cards records={records} />
        </Shelf>
      )}
    </>
  )
}
