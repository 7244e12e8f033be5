import { PosternError } from '@postern/capabilities/errors'
import { notAdmitted } from '../../authority/admission.ts'
import { evidenceOf } from '../../authority/evidence.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'account/configure', 'accounts' | 'options' | 'identity'> = async (
  { accounts, options, identity },
  { subject, nb, request, invocation },
) => {
  if (nb.payTo === undefined && nb.x402 === undefined)
    throw new PosternError('InvalidArguments', 'Nothing is to be set. Give "payTo", "x402" or both.')
  if (nb.payTo === options.chain.token.address.toLowerCase()) {
    throw new PosternError(
      'InvalidArguments',
      "That is the token's own address, where money is lost. Give your wallet's.",
    )
  }
  // Someone whose admission was taken back still sells what they listed, so they may still move the payout.
  if (!(await accounts.isAdmitted(subject)) && !(await accounts.payTo(subject))) throw notAdmitted(subject)
  if (nb.payTo) {
    const demand = { call: { can: 'account/configure', nb } as const, with: subject, scope: {} }
    await accounts.setPayTo(subject, nb.payTo, await evidenceOf(request, invocation, demand, identity))
  }
  if (nb.x402 !== undefined) await accounts.setX402(subject, nb.x402)
  return {}
}
