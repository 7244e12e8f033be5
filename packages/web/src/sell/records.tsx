import { count } from '@postern/capabilities/text'
import type { Client, Listing } from '@postern/client'
import { useState } from 'preact/hooks'
import type { Session } from '../account/session.ts'
import { clip, collectionOf, dayOf, priceOf, unitsOf } from '../catalogue/words.ts'
import { Dialog } from '../ui/dialog.tsx'
import { Field, PriceField } from '../ui/field.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Empty, Problem, When } from '../ui/states.tsx'
import { Table } from '../ui/table.tsx'

type Action = 'price' | 'remove'

interface ChangeProps {
  client: Client
  action: Action
  records: Listing[]
  onClose(isChanged: boolean): void
}

function Change({ client, action, records, onClose }: ChangeProps) {
  const task = useTask()
  const what = count(records.length, 'record')
  const apply = task.submit(async (field) => {
    for (const schema of new Set(records.map((record) => record.schema))) {
      const names = records.filter((record) => record.schema === schema).map(({ name }) => name)
      if (action === 'remove') await client.publish.remove({ schema, names })
      else await client.publish.update({ schema, names, price: unitsOf(field('price')) })
    }
    onClose(true)
  })
  return (
    <Dialog
      title={action === 'price' ? `A new price for ${what}` : `Remove ${what}?`}
      onClose={() => onClose(!!task.error)}
    >
      <form class="stack" onSubmit={apply}>
        {action === 'price' ? (
          <PriceField
            label="New price, in USDC"
            name="price"
            hint="At 0, anyone can open it."
            required
            autofocus
          />
        ) : (
          <p>
            The sale ends. Those who have bought keep their access, and what was public stays in the history.
          </p>
        )}
        <Problem error={task.error} />
        <button type="submit" class={action === 'price' ? 'primary' : 'danger'} disabled={task.busy}>
          {action === 'price' ? 'Set the price' : `Remove ${what}`}
        </button>
      </form>
    </Dialog>
  )
}

export function Records({ session: { client } }: { session: Session }) {
  const [{ q, cursor }, setPlace] = useState<{ q?: string; cursor?: string | undefined }>({})
  const [chosen, setChosen] = useState<string[]>([])
  const [action, setAction] = useState<Action>()
  const loaded = useLoad(
    () =>
      client.consume
        .search({
          owner: client.did,
          q: q?.trim() || undefined,
          prefix: true,
          cursor,
          limit: 50,
          sort: 'newest',
        })
        .page(),
    [q, cursor],
  )
  const listed = loaded.value?.items ?? []
  const records = listed.filter(({ resource }) => chosen.includes(resource))
  const toggle = (id: string) =>
    setChosen(chosen.includes(id) ? chosen.filter((one) => one !== id) : [...chosen, id])
  function onClose(isChanged: boolean) {
    setAction(undefined)
    if (isChanged) loaded.reload()
  }
  if (loaded.value && listed.length === 0 && q === undefined && !cursor)
    return (
      <Empty title="You list nothing yet">
        <a class="button primary" href="/sell">
          Publish something
        </a>
      </Empty>
    )
  return (
    <>
      <div class="row bottom">
        <Field
          label="Search your records"
          type="search"
          onInput={(event) => setPlace({ q: event.currentTarget.value })}
        />
        <button
          type="button"
          onClick={() => setChosen(records.length ? [] : listed.map(({ resource }) => resource))}
        >
          {records.length ? 'Select none' : 'Select all'}
        </button>
        <button type="button" disabled={records.length === 0} onClick={() => setAction('price')}>
          Change price
        </button>
        <button
          type="button"
          class="danger"
          disabled={records.length === 0}
          onClick={() => setAction('remove')}
        >
          Remove
        </button>
      </div>
      <When loaded={loaded}>
        {(page) => (
          <>
            <Table
              label="Your records"
              headings={['', 'Record', 'Price', 'Collection', 'Changed']}
              rows={page.items.map(({ resource, name, schema, price, time }) => [
                <input
                  type="checkbox"
                  aria-label={`Select ${clip(name, 100)}`}
                  checked={chosen.includes(resource)}
                  onChange={() => toggle(resource)}
                />,
                <a href={`/r/${resource}`}>{clip(name, 100)}</a>,
                priceOf(price),
                collectionOf(schema),
                dayOf(time),
              ])}
            />
            <div class="row spread">
              <a href={`/by/${encodeURIComponent(client.did)}`}>Your public page</a>
              {(page.cursor || cursor) && (
                <button type="button" onClick={() => setPlace({ q, cursor: page.cursor })}>
                  {page.cursor ? 'Next page' : 'First page'}
                </button>
              )}
            </div>
          </>
        )}
      </When>
      {action && <Change client={client} action={action} records={records} onClose={onClose} />}
    </>
  )
}
