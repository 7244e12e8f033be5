import type { Entry } from '@postern/capabilities/answers'
import { once } from '@postern/capabilities/once'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Front } from '@postern/home/front'
import { fetchOf, openSession, type Session } from '@postern/home/session'
import { Budget } from './budget.ts'
import { requireAllowed, type Settings } from './settings.ts'

export interface Connection extends Session {
  /** Only for a profile with a seed. */
  budget(): Budget
  /** A record that the user's lists allow. */
  entry(resource: Hex): Promise<Entry>
}

/** The first call is answered before a proof takes the CPU. */
const PREPARE_MILLISECONDS = 1000

/** Connects at the first call, so that the server starts at once and outlives a service that is down. */
export function connector(front: Front, settings: Settings, publisher?: DID): () => Promise<Connection> {
  let unanswered = 0
  const counting =
    (fetch: typeof globalThis.fetch): typeof fetch =>
    async (url, init) => {
      let answered = false
      try {
        const response = await fetch(url, init)
        answered = response.status === 200
        return response
      } finally {
        if (!answered && init?.method === 'POST') unanswered++
      }
    }

  async function connect(): Promise<Connection> {
    const session = await openSession(front, {
      publisher,
      proveAhead: true,
      fetch: counting(await fetchOf(front)),
    })
    // A failure here is met again by the call that needs a ticket.
    if (settings.budget !== undefined)
      setTimeout(() => session.client.passes.prepare().catch(() => {}), PREPARE_MILLISECONDS).unref()
    let budget: Budget | undefined
    return {
      ...session,
      budget: () => (budget ??= new Budget(settings, session, () => unanswered)),
      async entry(resource) {
        const entry = await session.client.consume.entry(resource)
        requireAllowed(settings, entry)
        return entry
      },
    }
  }

  return once(connect)
}
