import type { Session } from '../account/session.ts'
import { clip, priceOf, unitsOf } from '../catalogue/words.ts'
import { Field, PriceField } from '../ui/field.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Empty, Problem, When } from '../ui/states.tsx'
import { Table } from '../ui/table.tsx'
import { all } from './lists.ts'
import { SchemaField } from './schema-field.tsx'

export function Passes({ session: { client } }: { session: Session }) {
  const loaded = useLoad(() => all(client.passes.list({ owner: client.did })))
  const [offering, withdrawing] = [useTask(), useTask()]
  const offer = offering.submit(async (field) => {
    await client.passes.offer({
      name: field('name'),
      schema: field('schema'),
      price: unitsOf(field('price')),
      tickets: field('tickets') ? Number(field('tickets')) : undefined,
      maxPrice: field('maxPrice') ? unitsOf(field('maxPrice')) : undefined,
      until: field('until') ? new Date(`${field('until')}T23:59:59Z`) : undefined,
    })
    loaded.reload()
  })
  const withdraw = (name: string) => withdrawing.run(() => client.passes.withdraw(name).then(loaded.reload))
  return (
    <div class="halves uneven">
      <form class="panel stack" onSubmit={offer}>
        <h2>Offer a pass</h2>
        <Field label="Name" name="name" required hint="Offer the same name again to change its price." />
        <SchemaField client={client} label="For your records in the schema" required />
        <PriceField label="Price, in USDC" name="price" placeholder="5.00" required />
        <Field
          label="Tickets"
          name="tickets"
          type="number"
          min={1}
          placeholder="Unlimited"
          hint="Each opens one record."
        />
        <PriceField label="Only records up to, in USDC" name="maxPrice" placeholder="Any price" />
        <Field
          label="Last day"
          name="until"
          type="date"
          hint="Blank for no end. Only the price can change later."
        />
        <Problem error={offering.error} />
        <button type="submit" class="primary" disabled={offering.busy}>
          Offer the pass
        </button>
      </form>
      <div class="stack">
        <Problem error={withdrawing.error} />
        <When loaded={loaded}>
          {(passes) =>
            passes.length === 0 ? (
              <Empty title="No pass yet">
                <p>A pass is many records for one payment, and nobody learns which ones its buyer opens.</p>
              </Empty>
            ) : (
              <Table
                label="Your passes"
                headings={['Pass', 'Tickets', 'Price', 'Holders', '']}
                rows={passes.map(({ pass, name, tickets, price, holders, withdrawn }) => [
                  <a href={`/p/${pass}`}>{clip(name, 80)}</a>,
                  tickets ?? 'Unlimited',
                  priceOf(price),
                  holders,
                  withdrawn ? (
                    'Withdrawn'
                  ) : (
                    <button type="button" class="small" onClick={() => withdraw(name)}>
                      Withdraw<span class="unseen"> {clip(name, 80)}</span>
                    </button>
                  ),
                ])}
              />
            )
          }
        </When>
      </div>
    </div>
  )
}
