import type { Handler } from '../index.ts'

export const handle: Handler<'operator/admit', 'accounts'> = async ({ accounts }, { nb }) => {
  await accounts.setAdmitted(nb.publisher, nb.admitted)
  return {}
}
