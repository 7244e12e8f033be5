import { limits } from '@postern/capabilities/limits'
import { fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'account/sales', 'accounts'> = async ({ accounts }, { subject, nb }) => {
  const { sales, last } = await accounts.sales(subject, nb.limit ?? limits.pageSize, fromCursor(nb.cursor))
  return { sales, ...toCursor(last) }
}
