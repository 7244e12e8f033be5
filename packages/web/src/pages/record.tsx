import type { ConditionDescription, Entry } from '@postern/capabilities/answers'
import { count, formatBytes } from '@postern/capabilities/text'
import { BuyRecord } from '../buy/record-button.tsx'
import type { RecordView } from '../catalogue/pages.ts'
import { browseUrl } from '../catalogue/search.ts'
import { attachmentsOf, fieldFor, fileUrl } from '../catalogue/summary.ts'
import { clip, collectionOf, dayOf, decimalOf, labelOf, plain, priceOf } from '../catalogue/words.ts'
import { Byline, Cards, PassCards, Shelf } from '../ui/cards.tsx'
import { Cover } from '../ui/cover.tsx'
import { Excerpt } from '../ui/excerpt.tsx'
import { Icon } from '../ui/icon.tsx'
import { Table } from '../ui/table.tsx'
import { Facts } from '../ui/value.tsx'
import { Elsewhere, shellWord } from './elsewhere.tsx'
import { PublicFile } from './media.tsx'
import { UnsignedPayout } from './unsigned-payout.tsx'

const roughly = ({ min, max }: { min: number; max: number }) =>
  (min ? `${formatBytes(min)} to ${formatBytes(max)}` : `under ${formatBytes(max)}`).replaceAll('.0 ', ' ')

const crowdOf = (buyers: number) =>
  buyers === 0
    ? 'Nobody has bought this yet, so no other buyer would hide you.'
    : `You would be hidden among ${count(buyers, 'other buyer')}.`

const takesPayment = ({ type, of }: ConditionDescription): boolean =>
  type === 'paid' || !!of?.some(takesPayment)

/** The service's words, but for the usual case, which needs none of its terms. */
const conditionsOf = ({ conditions, forSale }: Entry) =>
  forSale && conditions.type === 'paid'
    ? 'Pay once, and it opens for you from then on.'
    : plain(conditions.text)

function Offer({ entry, summary, buyers, isPayoutUnsigned }: RecordView) {
  const hidden = attachmentsOf(entry.fields).filter((file) => file['@type'] !== 'file')
  const price = takesPayment(entry.conditions) ? summary.price : '0'
  return (
    <section class="offer" aria-label="Offer">
      <div class="row spread">
        <p class="price">
          {entry.removed
            ? 'Withdrawn'
            : price === '0' && entry.conditions.wallet
              ? 'For members'
              : priceOf(price)}
        </p>
        {hidden.length > 0 && <BuyRecord entry={entry} summary={summary} price={price} />}
      </div>
      <ul class="points">
        {hidden.map(({ field, contentType }) => (
          <li>
            <Icon name="lock" />
            <span>
              <bdi>{labelOf(field)}</bdi>: {clip(contentType, 60)}
              {entry.sizes?.[field]?.max && `, ${roughly(entry.sizes[field])}`}
            </span>
          </li>
        ))}
        <li>
          <Icon name="key" />
          <span>
            {entry.removed ? 'It is no longer sold. Its buyers can still open it.' : conditionsOf(entry)}
            {entry.conditions.wallet && ' Signing in shows your wallet to the operator.'}
          </span>
        </li>
        {entry.forSale && (
          <li>
            <Icon name="crowd" />
            <span>
              {crowdOf(buyers)} <a href="/about">Why?</a>
            </span>
          </li>
        )}
      </ul>
      {isPayoutUnsigned && <UnsignedPayout />}
    </section>
  )
}

function commandFor({ entry }: RecordView): string {
  const hidden = attachmentsOf(entry.fields).filter((file) => file['@type'] !== 'file')
  const field = hidden.length > 1 ? ` --field=${shellWord(hidden[0]?.field ?? '')}` : ''
  return `postern consume buy ${entry.resource}${field} --max-price ${decimalOf(entry.price)}usdc`
}

export function RecordPage(view: RecordView & { origin: string }) {
  const { entry, summary, definition, versions, more } = view
  const { fields, resource, owner, schema } = entry
  const attachments = attachmentsOf(fields)
  const blurb = fieldFor('blurb', fields)
  const sample = typeof fields.sample === 'string' ? fields.sample : undefined
  const shown = [fieldFor('title', fields), fieldFor('shop', fields), blurb, sample && 'sample']
  const facts = Object.entries(fields).filter(
    ([name, value]) =>
      value !== null && !shown.includes(name) && !attachments.some(({ field }) => field === name),
  )
  const files = attachments.filter(
    (file) => file['@type'] === 'file' && !entry.removed && fileUrl(resource, file.field) !== summary.cover,
  )
  const passes = entry.passes?.filter((pass) => pass.forSale) ?? []
  return (
    <>
      <article class="product">
        <div class="art">
          <Cover {...summary} />
        </div>
        <div class="about">
          <header class="stack">
            <a class="eyebrow" href={browseUrl({ schema })} dir="auto">
              {collectionOf(schema)}
            </a>
            <h1 dir="auto">{summary.title}</h1>
            <Byline did={owner} shop={summary.shop} />
            {blurb && (
              <p class="lead prose" dir="auto">
                {plain(String(fields[blurb]))}
              </p>
            )}
          </header>
          {files.map((file) => (
            <PublicFile resource={resource} file={file} />
          ))}
          <Offer {...view} />
          {passes.length > 0 && <PassCards passes={passes} />}
          {sample && (
            <section class="stack">
              <h2>Sample</h2>
              <Excerpt label="Sample" text={sample} isTable={summary.medium === 'table'} />
            </section>
          )}
          <section class="stack">
            <h2>Details</h2>
            <Facts entries={facts} hintOf={(name) => definition[name]?.['@description']} />
            <Facts
              entries={[
                ['Record', entry.name],
                ['Schema', schema],
              ]}
            />
          </section>
          <section class="stack">
            <h2>Versions</h2>
            <Table
              label="Versions"
              headings={['Version', 'Published', 'Price']}
              rows={versions.map((one) => [
                one.version,
                dayOf(one.time),
                one.removed ? 'Withdrawn' : priceOf(one.price),
              ])}
            />
          </section>
          {attachments.length > 0 && !entry.removed && (
            <Elsewhere origin={view.origin} command={commandFor(view)} x402={entry.x402} />
          )}
        </div>
      </article>
      {more.length > 0 && (
        <Shelf
          title="From the same publisher"
          more={{ href: `/by/${encodeURIComponent(owner)}`, label: 'See all' }}
        >
          <Cards records={more} />
        </Shelf>
      )}
    </>
  )
}
