import { PosternError } from '@postern/capabilities/errors'
import { spentId, ticketScope } from '@postern/capabilities/ticket'
import { verifyMembership } from '../../access/membership.ts'
import { spendTicket } from '../../payment/spend-ticket.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'pass/redeem'> = async (context, input) => {
  const { pass, ticket, size, proof, resource, holder } = input.nb
  const terms = await context.passes.terms(pass)
  if (terms.tickets !== undefined && BigInt(ticket) >= terms.tickets) {
    throw new PosternError(
      'InvalidTicket',
      `The pass has the tickets 0 to ${terms.tickets - 1}. Prove one of those that you have not spent.`,
    )
  }
  if (BigInt(proof.scope) !== ticketScope(pass, BigInt(ticket))) {
    throw new PosternError(
      'WrongScope',
      "The proof is for another pass or ticket. Prove again with this ticket's scope.",
    )
  }
  await verifyMembership(context, { group: pass, size, proof, key: input.subject })

  const { nullifier } = proof
  // What was accepted once stands, whatever has become of the record or the pass since.
  const spent =
    (await context.tickets.spentOn(pass, spentId(nullifier))) ?? (await spendTicket(context, terms, input))
  if (!spent) {
    throw new PosternError(
      'AlreadyOwned',
      'The holder owns this record, so the ticket was not spent. Fetch it.',
    )
  }
  if (spent.resource !== resource || spent.holder !== holder) {
    throw new PosternError(
      'TicketSpent',
      'This ticket was spent on another record or holder. Use another ticket.',
    )
  }
  return { nullifier }
}
