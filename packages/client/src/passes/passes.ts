import type { Session } from '../session.ts'
import { listPasses } from './list.ts'
import type { Passes } from './types.ts'

export const passesOf = (session: Session): Passes => ({
  offer: async (options) => (await import('./offer.ts')).offer(session, options),
  withdraw: async (name) => (await import('./offer.ts')).withdraw(session, name),
  list: (options) => listPasses(session, options),
  get: async (ref) => (await import('./lookup.ts')).passOf(session, ref),
  buy: async (ref, options) => (await import('./buy.ts')).buyPass(session, ref, options),
  status: async (ref) => (await import('./buy.ts')).passStatus(session, ref),
  held: async (options) => (await import('./restore.ts')).held(session, options),
  restore: async (options) => (await import('./restore.ts')).restore(session, options),
  give: async (ref, options) => (await import('./give.ts')).give(session, ref, options),
  add: async (tickets) => (await import('./receive.ts')).add(session, tickets),
  prepare: async (ref) => (await import('./ahead.ts')).prepare(session, ref),
})
