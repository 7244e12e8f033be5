import { count } from '@postern/capabilities/text'
import type { Sold } from '@postern/client'
import { clip } from '../catalogue/words.ts'
import { Icon } from '../ui/icon.tsx'
import { Table } from '../ui/table.tsx'

const SHOWN = 20

export const Published = ({ sold, onMore }: { sold: Sold; onMore(): void }) => (
  <section class="panel stack">
    <h2>It is on sale</h2>
    <p class="notice good" role="status">
      <Icon name="check" />
      <span>
        {count(sold.added, 'record')} added, {sold.changed} changed, {sold.unchanged} unchanged.
        {sold.payToSet && " Buyers pay this page's wallet."}
        {sold.payToUnsigned &&
          ` The shop says that buyers pay ${sold.payToUnsigned}, which you have not signed. If it is yours, sign it with postern account configure.`}
      </span>
    </p>
    <Table
      label="Published records"
      headings={['Record', 'Change']}
      rows={sold.records
        .slice(0, SHOWN)
        .map(({ name, resource, change }) => [<a href={`/r/${resource}`}>{clip(name, 100)}</a>, change])}
    />
    <div class="row">
      <a class="button primary" href="/sell/records">
        All your records
      </a>
      <button type="button" onClick={onMore}>
        Sell something else
      </button>
    </div>
  </section>
)
