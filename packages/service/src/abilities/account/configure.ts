import { PosternError } from '@postern/capabilities/errors'
import { notAdmitted } from '../../authority/admission.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'account/configure', 'accounts' | 'options'> = async (
  { accounts, options },
  { subject, nb },
) => {
  if (nb.payTo === options.chain.token.address.toLowerCase()) {
    throw new PosternError(
      'InvalidArguments',
      "That is the token's own address, where money is lost. Give your wallet's.",
    )
  }
  // Someone whose admission was taken back still sells what they listed, so they may still move the payout.
  if (!(await accounts.isAdmitted(subject)) && !(await accounts.payTo(subject))) throw notAdmitted(subject)
  await accounts.setPayTo(subject, nb.payTo)
  return {}
}
