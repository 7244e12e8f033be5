import { dayOf, isIsoDate, labelOf, plain } from '../catalogue/words.ts'

const MOST_ITEMS = 200
const DEEPEST = 6

/** Any JSON value, laid out by its type. Text stays text: nothing in it becomes a link or markup. */
export function Value({ value, depth = 0 }: { value: unknown; depth?: number }) {
  if (value === null || value === undefined) return <span class="muted">None</span>
  if (typeof value === 'boolean') return <>{value ? 'Yes' : 'No'}</>
  // With no separators, since it may be a year or a code.
  if (typeof value === 'number') return <>{value}</>
  if (isIsoDate(value) && value.length === 10)
    return <time datetime={value}>{dayOf(Date.parse(value) / 1000)}</time>
  if (typeof value === 'string')
    return /^0x[0-9a-f]+$/i.test(value) ? <code>{value}</code> : <bdi class="prose">{plain(value)}</bdi>
  if (depth >= DEEPEST) return <span class="muted">…</span>
  if (!Array.isArray(value)) return <Facts entries={Object.entries(value)} depth={depth + 1} />
  return (
    <ul class={value.some((item) => item instanceof Object) ? 'stack' : 'chips'}>
      {value.slice(0, MOST_ITEMS).map((item) => (
        <li>
          <Value value={item} depth={depth + 1} />
        </li>
      ))}
      {value.length > MOST_ITEMS && <li>and {value.length - MOST_ITEMS} more</li>}
    </ul>
  )
}

interface FactsProps {
  entries: [string, unknown][]
  depth?: number
  hintOf?(name: string): string | undefined
}

export const Facts = ({ entries, depth, hintOf }: FactsProps) => (
  <dl class="facts">
    {entries.slice(0, MOST_ITEMS).map(([name, value]) => (
      <div>
        <dt dir="auto">{labelOf(name)}</dt>
        <dd>
          <Value value={value} depth={depth} />
          {hintOf?.(name) && <small dir="auto">{plain(hintOf(name) ?? '')}</small>}
        </dd>
      </div>
    ))}
  </dl>
)
