import type { ArgumentsOf } from '@postern/capabilities/abilities'
import type { PassTerms } from '@postern/capabilities/answers'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import { holderMark, maskResource, spentId } from '@postern/capabilities/ticket'
import { checkAccess } from '../access/check.ts'
import { covers } from '../access/coverage.ts'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import { nowSeconds } from '../base/clock.ts'
import { checkServable } from '../content/servable.ts'
import type { Context } from '../context.ts'
import { whyNotOnOffer } from './terms.ts'

/** An invocation of pass/redeem whose proof is checked. */
interface Redemption {
  nb: ArgumentsOf<'pass/redeem'>
  issuer: DID
  record: StoredRecord | undefined
  host: string | undefined
}

/** Gives what the ticket is spent on afterwards, or nothing if the holder owns the record without it. */
export async function spendTicket(context: Context, terms: PassTerms, input: Redemption) {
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
  { nb: { holder, signIn }, issuer, host }: Redemption,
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
