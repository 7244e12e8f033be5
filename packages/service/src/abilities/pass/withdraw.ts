import { passId } from '@postern/capabilities/ticket'
import type { Handler } from '../handler.ts'

export const handle: Handler<'pass/withdraw', 'passes'> = async ({ passes }, { subject: owner, nb }) => {
  const pass = await passes.get(passId({ owner, name: nb.name }))
  await passes.withdraw(pass)
  return { pass: pass.pass }
}
