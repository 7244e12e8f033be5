import type { Handler } from '../index.ts'

export const handle: Handler<'operator/open', 'accounts'> = async ({ accounts }, { nb }) => {
  await accounts.setOpen(nb.open)
  return {}
}
