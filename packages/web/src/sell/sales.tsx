import { formatAmount } from '@postern/capabilities/money'
import { useState } from 'preact/hooks'
import type { Session } from '../account/session.ts'
import { clip, dayOf, shortId } from '../catalogue/words.ts'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Icon } from '../ui/icon.tsx'
import { save } from '../ui/save.ts'
import { Empty, Problem, When } from '../ui/states.tsx'
import { Table } from '../ui/table.tsx'
import { Chart } from './chart.tsx'
import { all } from './lists.ts'

const STEP = 50

export function Sales({ session: { client } }: { session: Session }) {
  const loaded = useLoad(() =>
    Promise.all([all(client.account.sales({ limit: 100 })), client.account.openings()]),
  )
  const [shown, setShown] = useState(STEP)
  const task = useTask()
  async function exportCsv() {
    const { salesCsv } = await import('@postern/client/sales-csv')
    save(new Blob([salesCsv(loaded.value?.[0] ?? [])]), 'sales.csv')
  }
  return (
    <When loaded={loaded}>
      {([sales, openings]) =>
        sales.length === 0 ? (
          <Empty title="No sale yet">
            <p>Share a record's link. Each payment goes straight to your wallet, and shows here.</p>
          </Empty>
        ) : (
          <>
            <dl class="figures">
              {Object.entries({
                Earned: formatAmount(sales.reduce((sum, { amount }) => sum + BigInt(amount), 0n)),
                Sales: sales.length.toLocaleString('en'),
                'Opened by ticket': openings.reduce((sum, { count }) => sum + count, 0).toLocaleString('en'),
              }).map(([name, figure]) => (
                <div class="panel">
                  <dt>{name}</dt>
                  <dd class="price">{figure}</dd>
                </div>
              ))}
            </dl>
            <Chart sales={sales} />
            <div class="row spread">
              <h2>Every sale</h2>
              <button type="button" onClick={() => task.run(exportCsv)}>
                <Icon name="down" /> Export CSV
              </button>
            </div>
            <Problem error={task.error} />
            <Table
              label="Sales"
              headings={['Sold', 'Amount', 'Day', 'Transaction']}
              rows={sales
                .slice(0, shown)
                .map(({ time, name, pass, resource, amount, transaction }) => [
                  <a href={`/${pass ? 'p' : 'r'}/${resource}`}>{clip(name, 80) + (pass ? ' (pass)' : '')}</a>,
                  formatAmount(amount),
                  dayOf(time),
                  <code title={transaction}>{shortId(transaction)}</code>,
                ])}
            />
            {sales.length > shown && (
              <button type="button" onClick={() => setShown(shown + STEP)}>
                Show more
              </button>
            )}
          </>
        )
      }
    </When>
  )
}
