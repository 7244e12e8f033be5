import type { Denial } from '@postern/capabilities/abilities/consume'
import type { ErrorName, PosternError } from '@postern/capabilities/errors'
import { clip, NOTICE } from './untrusted.ts'

const RETRY = 'Make the same call again. That never pays twice.'
const TELL = 'Tell the user. Calling again will not help.'
const BY_HAND = 'Tell the user, who can buy it with: postern consume buy --self-pay'
const LOOK_AGAIN = 'The terms have just changed. Call inspect, and buy again if they still suit.'

/** The next step in terms of the tools. */
const NEXT: Partial<Record<ErrorName, string>> = {
  BudgetExceeded:
    'Choose a cheaper record, or tell the user. Only they can change the limit, by restarting this server.',
  PriceTooHigh: 'Choose a cheaper record. Raise max_price only if the user agrees to this price.',
  InsufficientFunds: 'Ask the user to send the missing amount to that address. Then call buy again.',
  PurchasePending: 'Call buy again in a little while. That never pays twice.',
  PurchaseInProgress: RETRY,
  ServiceUnavailable: RETRY,
  ServiceUnreachable: RETRY,
  RateLimited: 'Wait for retry_after seconds, then make the same call again. That never pays twice.',
  DigestMismatch: 'Call fetch once more. If that fails too, tell the user.',
  ContentChanged: 'Call fetch again.',
  GroupTooSmall: 'Tell the user, and make the call again on a later day. A record is never paid for twice.',
  NoTickets: 'Call list_passes for what is left and what it covers, or tell the user.',
  PassNotFound: 'Call list_passes, and copy "pass" from its answer.',
  NotSponsored: BY_HAND,
  RelayerOutOfGas: BY_HAND,
  AuthorizationSpent: 'Tell the user, and call buy again only if they agree.',
  WrongAmount: LOOK_AGAIN,
  WrongRecipient: LOOK_AGAIN,
  NotForSale: 'Call search for another record.',
  ResourceNotFound: 'Call search, and copy "resource" from its answer.',
  SchemaNotFound: 'Call list_schemas for the names.',
  InvalidRecords: 'Call list_schemas with the name of the schema for its fields, and correct the record.',
  RecordExists: 'Choose another name, or set overwrite to true if the user wants it replaced.',
  Unauthorized:
    'Stay within that limit. If the delegation is revoked, expired or used up, ask the user for a new one.',
  ServiceMismatch: TELL,
  PayoutUnproven: TELL,
  ChainMismatch: TELL,
  InvalidConfiguration: TELL,
  InvalidResponse: TELL,
  NotAdmitted: TELL,
}

const MESSAGE_LENGTH = 1200

/** A failure for a model. A message that may quote a publisher goes under `untrusted`. */
function explain({ name, message, details }: PosternError) {
  const quoting = (own: string, next: string | undefined) => ({
    message: own,
    next,
    untrusted: { detail: clip(message, MESSAGE_LENGTH) },
    notice: NOTICE,
  })
  if (name === 'AccessDenied') {
    const { paymentWouldOpen } = details as Partial<Denial>
    return paymentWouldOpen
      ? quoting('The record has to be bought first.', 'Call buy, if the user wants it at its price.')
      : quoting(
          'A condition of the record is not met, and paying would not meet it.',
          'Tell the user the condition. One on what a wallet holds takes: postern consume buy --sign-in',
        )
  }
  if (name === 'FieldNotFound' || 'fields' in details)
    return quoting(
      'A content field has to be named.',
      'Call again with "field" set to one that inspect lists.',
    )
  if (details.search)
    return quoting('The search does not fit the schemas.', 'Call list_schemas for their names and fields.')
  if (name === 'InvalidRecords') return quoting('The record cannot be published as it is.', NEXT[name])
  const next = details.byUser ? 'Only the user can change this.' : NEXT[name]
  return {
    message: clip(message, MESSAGE_LENGTH),
    next: next ?? 'Correct that and call again, or tell the user.',
  }
}

const PAYMENTS: Record<string, string> = {
  paid: 'The record is paid for. Calling buy or fetch again costs nothing.',
  pending: 'The payment may have gone through. Calling buy again never pays twice.',
}

export const failureOf = (error: PosternError): object => ({
  error: error.name,
  ...explain(error),
  retry_after: typeof error.details.retryAfter === 'number' ? error.details.retryAfter : undefined,
  payment: PAYMENTS[String(error.details.purchase)],
})
