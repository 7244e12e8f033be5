import type { Hex } from '@postern/capabilities/scalars'
import { type Holding, type Ticket, takenTickets, untouched } from './holding.ts'
import { hasEnded } from './list.ts'

export interface Choice {
  holding: Holding
  ticket: Ticket
  /**
   * `begun`: it was set aside for this very record, and may be spent on it already. `shown`: the service may have
   * seen it beside another record, so using it ties the two together. `given`: someone else may be counting on it.
   */
  state: 'begun' | 'fresh' | 'shown' | 'given'
  /** How many holders it hides among. */
  groupSize: number
}

const STATES: Choice['state'][] = ['begun', 'fresh', 'shown', 'given']

const isFree = ({ holding, ticket }: Choice) => holding.pass.tickets === undefined && !('gift' in ticket)
const endOf = ({ holding }: Choice) => holding.pass.until ?? Number.MAX_SAFE_INTEGER

/** The tickets that could open a record, best first: a subscription's cost nothing, and those that end soonest follow. */
export function choicesFor(holdings: Holding[], resource: Hex, onlyGiven: boolean): Choice[] {
  const choices = holdings
    .filter(({ pass }) => !hasEnded(pass))
    .flatMap((holding) => {
      const { pass, gifts, taken } = holding
      const received = [...gifts].filter(([id]) => !taken.has(id)).map(([id, gift]) => ({ id, gift }))
      const next = untouched(holding).next().value
      return [...received, ...(next ? [next] : []), ...takenTickets(holding)].map((ticket): Choice => {
        const takenFor = taken.get(ticket.id)
        const state = !taken.has(ticket.id)
          ? 'fresh'
          : takenFor === resource
            ? 'begun'
            : takenFor
              ? 'shown'
              : 'given'
        return { holding, ticket, state, groupSize: 'gift' in ticket ? ticket.gift.size : pass.holders }
      })
    })
  return choices
    .filter(({ ticket }) => !onlyGiven || 'gift' in ticket)
    .sort(
      (a, b) =>
        STATES.indexOf(a.state) - STATES.indexOf(b.state) ||
        Number(isFree(b)) - Number(isFree(a)) ||
        endOf(a) - endOf(b),
    )
}
