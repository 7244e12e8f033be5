import type { Handler } from '../handler.ts'

export const handle: Handler<'operator/open', 'accounts'> = async ({ accounts }, { nb }) => {
  await accounts.setOpen(nb.open)
  return {}
}
