import { count } from '@postern/capabilities/text'
import type { HeldPass, Purchase } from '@postern/client'
import { useState } from 'preact/hooks'
import type { Summary } from '../catalogue/summary.ts'
import { clip, shortId } from '../catalogue/words.ts'
import { Card, PassCard, Shelf } from '../ui/cards.tsx'
import { Field } from '../ui/field.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Empty, Loading, Problem, When } from '../ui/states.tsx'
import { type BrowserWallet, connectWallet, useBrowserWallets } from './browser-wallets.ts'
import { isBought } from './kept.ts'
import type { Session } from './session.ts'
import { WithSession } from './setup.tsx'

function noteOf({ state, ticket }: Purchase): string {
  if (state === 'pending') return 'Pending'
  return ticket ? 'By ticket' : state === 'paid' ? 'Paid' : 'Yours'
}

/**
 * The library, from this browser alone. Reading its records or their covers together would tell the operator
 * that one person holds them all.
 */
async function libraryOf({ client, kept }: Session) {
  const [purchases, summaries, passes] = await Promise.all([
    kept.purchases.values(),
    kept.summaries.values(),
    client.passes.held(),
  ])
  const known = new Map(summaries.map((summary) => [summary.resource, summary]))
  const cardOf = (resource: string, owner: string, schema: string, title: string): Summary => ({
    ...(known.get(resource) ?? { resource, owner, schema, title, price: '0', medium: 'file' }),
    cover: undefined,
  })
  const cards = new Map<string, { record: Summary; note: string }>()
  for (const purchase of purchases.sort((a, b) => b.time - a.time)) {
    const { resource, owner, schema, name, state } = purchase
    if (isBought(purchase) || state === 'pending')
      cards.set(resource, {
        record: cardOf(resource, owner, schema, clip(name, 160)),
        note: noteOf(purchase),
      })
  }
  for (const { pass, opened } of passes)
    for (const { resource } of opened.filter((one) => !cards.has(one.resource)))
      cards.set(resource, {
        record: cardOf(resource, pass.owner, pass.schema, `Record ${shortId(resource)}`),
        note: 'By ticket',
      })
  return { cards: [...cards.values()], passes }
}

const leftOf = ({ left }: HeldPass) => (left === null ? 'Yours' : `${count(left, 'ticket')} left`)

function Recovery({ session: { client }, onChange }: { session: Session; onChange(): void }) {
  const wallets = useBrowserWallets()
  const task = useTask()
  const [outcome, setOutcome] = useState('')
  const reporting = async (work: () => Promise<string>) => {
    setOutcome('')
    setOutcome(await work())
    onChange()
  }
  const findPurchases = (wallet?: BrowserWallet) => async () => {
    const payer = wallet && (await connectWallet(wallet, client.info.chainId))
    const { purchases, complete } = await client.consume.restore({ payer })
    return `Found ${count(purchases.length, 'purchase')}.${complete ? '' : ' The shop is still listing older ones.'}`
  }
  const findPasses = async () => `Passes found: ${(await client.passes.restore()).length}.`
  const finders: [string, () => Promise<string>][] = [
    ['Find my purchases', findPurchases()],
    ...wallets.map((wallet): (typeof finders)[0] => [
      `Find those paid with ${wallet.info.name}`,
      findPurchases(wallet),
    ]),
    ['Find my passes', findPasses],
  ]
  const addTickets = task.submit((field) =>
    reporting(async () => `Added. ${leftOf(await client.passes.add(field('tickets')))}.`),
  )
  return (
    <section class="panel stack">
      <h2>Missing something?</h2>
      <p class="reading">
        Whatever this phrase has bought opens on its own page at no cost, listed here or not. Finding
        purchases shows the operator the wallet that paid, so leave some time before you open one.
      </p>
      <div class="row">
        {finders.map(([label, find]) => (
          <button type="button" disabled={task.busy} onClick={() => task.run(() => reporting(find))}>
            {label}
          </button>
        ))}
      </div>
      <form class="row bottom reading" onSubmit={addTickets}>
        <Field label="Tickets that someone gave you" name="tickets" spellcheck={false} required />
        <button type="submit">Add</button>
      </form>
      {task.busy ? <Loading>Looking…</Loading> : <p role="status">{outcome}</p>}
      <Problem error={task.error} />
    </section>
  )
}

function Library({ session }: { session: Session }) {
  const loaded = useLoad(() => libraryOf(session))
  return (
    <>
      <When loaded={loaded}>
        {({ cards, passes }) => (
          <>
            {cards.length + passes.length === 0 && (
              <Empty title="Nothing here yet">
                <p>What you buy is listed here, in this browser only.</p>
                <a class="button primary" href="/browse">
                  Browse the catalogue
                </a>
              </Empty>
            )}
            {passes.length > 0 && (
              <Shelf title="Passes">
                <ul class="tickets">
                  {passes.map((held) => (
                    <PassCard pass={held.pass} note={leftOf(held)} />
                  ))}
                </ul>
              </Shelf>
            )}
            {cards.length > 0 && (
              <Shelf title="Records">
                <ul class="cards dense">
                  {cards.map((card) => (
                    <Card key={card.record.resource} {...card} />
                  ))}
                </ul>
              </Shelf>
            )}
          </>
        )}
      </When>
      <Recovery session={session} onChange={loaded.reload} />
    </>
  )
}

export const Page = () => (
  <WithSession why="Your purchases belong to a phrase.">
    {(session) => <Library session={session} />}
  </WithSession>
)
