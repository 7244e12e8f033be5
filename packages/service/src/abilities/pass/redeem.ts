import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { PassTerms } from '@postern/capabilities/reads'
import { holderMark, maskResource, spentId, ticketScope } from '@postern/capabilities/ticket'
import { checkAccess } from '../../access/check.ts'
import { covers } from '../../access/coverage.ts'
import { verifyMembership } from '../../access/membership.ts'
import type { StoredRecord } from '../../adapters/dynamodb/records.ts'
import { nowSeconds } from '../../base/clock.ts'
import { checkServable } from '../../content/servable.ts'
import type { Context } from '../../context.ts'
import { whyNotOnOffer } from '../../payment/terms.ts'
import type { Handler, Input } from '../handler.ts'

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
    (await context.tickets.spentOn(pass, spentId(nullifier))) ?? (await spend(context, terms, input))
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

/** Gives what the ticket is spent on afterwards, or nothing if the holder owns the record without it. */
async function spend(context: Context, terms: PassTerms, input: Input<'pass/redeem'>) {
  const { pass, resource, holder, proof } = input.nb
  const { nullifier } = proof
  const id = spentId(nullifier)
  const [record, claim] = await Promise.all([
    input.record ?? context.records.get(resource),
    context.claims.find(resource, holder),
  ])
  if (holder === record.owner || (claim && claim.ticket !== id)) return undefined
  if (!claim) await checkWouldOpen(context, terms, record, input)
  const listed = { id, resource: maskResource(nullifier, resource), holder: holderMark(nullifier, holder) }
  return context.tickets.spend({ pass, listed, resource, name: record.name, holder })
}

async function checkWouldOpen(
  context: Context,
  terms: PassTerms,
  record: StoredRecord,
  { nb: { holder, signIn }, issuer, host }: Input<'pass/redeem'>,
): Promise<void> {
  const notCovered = (cause: string) =>
    new PosternError(
      'NotCovered',
      `${cause}, so the ticket was not spent. Buy the record by itself, or with another pass.`,
    )
  if (terms.until !== undefined && nowSeconds() >= terms.until) throw notCovered('The pass has ended')
  if (!covers(terms, record)) throw notCovered('The pass does not cover this record')
  const reason = whyNotOnOffer(context, record)
  if (reason) throw new PosternError('NotForSale', `${reason}. The ticket was not spent.`)
  await checkAccess(context, { current: record, record, holder, issuer, claimed: true, signIn, host }).catch(
    (error) => {
      if (!isPosternError(error, 'AccessDenied')) throw error
      throw new PosternError(
        'AccessDenied',
        'The record has conditions that a ticket does not meet, so it was not spent. Meet those in `unmet`, and redeem again.',
        error.details,
      )
    },
  )
  await checkServable(context, record)
}
