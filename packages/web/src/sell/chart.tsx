import type { Sale } from '@postern/capabilities/abilities/authority'
import { formatAmount } from '@postern/capabilities/money'
import { dayOf } from '../catalogue/words.ts'

const [DAY, DAYS] = [86_400, 30]

/** A bar for each of the last 30 days, in UTC. */
export function Chart({ sales }: { sales: Sale[] }) {
  const last = Math.floor(Math.max(Date.now() / 1000, sales[0]?.time ?? 0) / DAY)
  const first = last - DAYS + 1
  const totals = Array<bigint>(DAYS).fill(0n)
  for (const { time, amount } of sales) {
    const at = Math.floor(time / DAY) - first
    if (at >= 0 && at < DAYS) totals[at] = (totals[at] ?? 0n) + BigInt(amount)
  }
  const [most = 0n] = totals.toSorted((a, b) => Number(b - a))
  return (
    <figure class="panel chart">
      <figcaption class="row spread">
        <h2>The last 30 days</h2>
        <small>Best day: {formatAmount(most)}</small>
      </figcaption>
      <svg
        viewBox={`0 0 ${10 * DAYS} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label="Income by day. The table has each sale."
      >
        {totals.map((total, at) => {
          const height = total ? Math.max(2, Number((100n * total) / most)) : 1
          return (
            <rect class={total ? '' : 'none'} x={10 * at + 1} y={100 - height} width="8" height={height}>
              <title>{`${dayOf((first + at) * DAY)}: ${formatAmount(total)}`}</title>
            </rect>
          )
        })}
      </svg>
      <div class="row spread">
        <small>{dayOf(first * DAY)}</small>
        <small>{dayOf(last * DAY)}</small>
      </div>
    </figure>
  )
}
