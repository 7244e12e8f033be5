import type { Entry, Pass } from '@postern/capabilities/answers'
import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import { count } from '@postern/capabilities/text'
import type { Bought, Client } from '@postern/client'
import type { Progress } from '@postern/client/consume/progress'
import type { ComponentChildren } from 'preact'
import { browseUrl } from '../catalogue/search.ts'
import type { Summary } from '../catalogue/summary.ts'
import { Icon } from '../ui/icon.tsx'
import { Checkout, type Goods } from './checkout.tsx'
import { Content } from './content.tsx'

const Good = ({ children }: { children: ComponentChildren }) => (
  <p class="notice good" role="status">
    <Icon name="check" /> <span>{children}</span>
  </p>
)

function receiptOf({ outcome, price, ticketsLeft }: Bought['purchase']): string {
  if (outcome === 'paid') return `Paid ${formatAmount(price)}. It is yours for good.`
  if (outcome === 'ticket')
    return typeof ticketsLeft === 'number'
      ? `Opened with a ticket; ${ticketsLeft} left.`
      : 'Opened with your pass.'
  return outcome === 'owned' ? 'This is yours. Nothing was charged.' : 'Open to you. Nothing was charged.'
}

/** Only just after a pass was bought or used, when the service has seen anyway that this browser holds it. */
const proveNextTicket = (client: Client, pass: Hex) => void client.passes.prepare(pass).catch(() => {})

interface RecordProps {
  entry: Entry
  summary: Summary
  field: string
  /** The page found the purchase pending. The user may have meant to open it later. */
  isResumed?: boolean
}

export function RecordCheckout({ entry, summary, field, isResumed }: RecordProps) {
  const { resource, name } = entry
  const goods: Goods = {
    id: resource,
    price: BigInt(entry.price),
    canWait: true,
    takesSignIn: entry.conditions.wallet,
    async obtain({ client, kept }, { isLater, ...options }) {
      await kept.summaries.set(resource, summary)
      if (isLater || (isResumed && options.maxPrice === 0n)) {
        const purchase = await client.consume.purchase(resource, { ...options, field })
        return <Good>{receiptOf(purchase)} Open it whenever you like, from here or from your library.</Good>
      }
      function onProgress(progress: Progress) {
        if (['proving', 'claiming', 'fetching'].includes(progress.phase)) void kept.opened.set('', Date.now())
        options.onProgress(progress)
      }
      const bought = await client.consume.buy(resource, { ...options, field, onProgress })
      await kept.opened.set('', Date.now())
      if (bought.purchase.pass) proveNextTicket(client, bought.purchase.pass)
      const crowd = bought.claim?.groupSize
      return (
        <>
          <Good>
            {receiptOf(bought.purchase)}{' '}
            {crowd !== undefined && crowd > 1 && `You were hidden among ${crowd}.`}
          </Good>
          <Content download={bought} name={name} />
        </>
      )
    },
    obtainFree: async (client, { wallet, signal }) => (
      <Content download={await client.consume.fetch(resource, { field, wallet, signal })} name={name} />
    ),
  }
  return <Checkout goods={goods} />
}

export function PassCheckout({ pass: { pass, price, owner, schema } }: { pass: Pass }) {
  const goods: Goods = {
    id: pass,
    price: BigInt(price),
    async obtain({ client }, options) {
      const { left } = await client.passes.buy(pass, { ...options, again: true })
      proveNextTicket(client, pass)
      return (
        <>
          <Good>The pass is yours{left === null ? '' : `, with ${count(left, 'ticket')}`}.</Good>
          <a class="button primary" href={browseUrl({ owner, schema })}>
            Choose a record
          </a>
        </>
      )
    },
  }
  return <Checkout goods={goods} />
}
