import type { Handler } from '../handler.ts'

export const handle: Handler<'operator/admit', 'accounts'> = async ({ accounts }, { nb }) => {
  await accounts.setAdmitted(nb.publisher, nb.admitted)
  return {}
}
