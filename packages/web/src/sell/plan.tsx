import { count, formatBytes } from '@postern/capabilities/text'
import type { SalePlan } from '@postern/client'
import { clip, plain, priceOf } from '../catalogue/words.ts'
import { Icon } from '../ui/icon.tsx'
import { Table } from '../ui/table.tsx'

const cellOf = (value: unknown) =>
  clip(
    Array.isArray(value)
      ? value.join(', ')
      : value instanceof Object
        ? JSON.stringify(value)
        : String(value ?? ''),
    80,
  )

/** What a sale would make public, and what it would sell. */
export const PlanView = ({ plan }: { plan: SalePlan }) => (
  <>
    <p>
      {count(plan.count, 'record')}, {plan.price ? `at ${priceOf(plan.price)} each` : 'free of charge'}, under{' '}
      <code>{plain(plan.schema)}</code>.
      {plan.published > 0 &&
        ` ${plan.published} of them are on sale already, and get a new version if they differ.`}
    </p>
    <Table
      label="What will be public"
      headings={['Record', ...plan.publicFields.map(plain)]}
      rows={plan.preview.map(({ name, fields }) => [
        cellOf(name),
        ...plan.publicFields.map((field) => cellOf(fields[field])),
      ])}
    />
    {plan.count > plan.preview.length && (
      <small>And {plan.count - plan.preview.length} more like these.</small>
    )}
    <p class="notice">
      <Icon name="lock" />
      <span>
        Only buyers get{' '}
        {plan.kind === 'rows' ? `the columns ${plain(plan.privateColumns.join(', '))}` : 'the content'} (
        {formatBytes(plan.bytes)}). All that is in the table above stays public for good.
      </span>
    </p>
    {plan.warnings.map((warning) => (
      <p class="notice warn">{plain(warning)}</p>
    ))}
  </>
)
