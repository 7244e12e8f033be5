import { limits } from '@postern/capabilities/limits'
import type { Handler } from '../handlers.ts'
import { fromCursor, toCursor } from '../store/cursor.ts'

export const handle: Handler<'account/sales', 'accounts'> = async ({ accounts }, { subject, nb }) => {
  const { sales, last } = await accounts.sales(subject, nb.limit ?? limits.pageSize, fromCursor(nb.cursor))
  return { sales, ...toCursor(last) }
}
