import type { ResultOf } from '@postern/capabilities/abilities'
import type { Hex } from '@postern/capabilities/scalars'
import { passId } from '@postern/capabilities/ticket'
import { fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import type { Handler } from '../handler.ts'

/** The spent tickets are themselves the count, so no repeat can raise it and it holds no time. */
export const handle: Handler<'account/openings', 'passes' | 'tickets'> = async (
  { passes, tickets },
  { subject: owner, nb },
) => {
  const { pass } = await passes.terms(passId({ owner, name: nb.name }))
  const { spent, last } = await tickets.page(pass, fromCursor(nb.cursor))
  const openings = new Map<Hex, ResultOf<'account/openings'>['openings'][number]>()
  for (const { resource, name } of spent)
    openings.set(resource, { resource, name, count: (openings.get(resource)?.count ?? 0) + 1 })
  return { openings: [...openings.values()], ...toCursor(last) }
}
