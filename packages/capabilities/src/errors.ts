/** Every name a failure can have, with what it means. Names are stable: match on them, not on messages. */
export const errorNames = {
  // Requests
  MalformedRequest: 'The body is not a well-formed ucanto message, or a block does not match its CID.',
  LimitExceeded: 'The request is past one of the limits on input.',
  UnknownAbility: 'The service has no such ability.',
  InvalidArguments: 'An argument or query parameter is missing, unknown or of the wrong form.',
  NotFound: 'There is no such path, block or page.',
  ServiceUnavailable: 'A store or the chain did not answer. The outcome is unknown; repeating is safe.',
  RateLimited: 'There are too many requests. Repeat this one after `retryAfter` seconds.',
  InternalError: 'The service has a fault. The outcome is unknown; repeating is safe.',
  // Authority
  WrongAudience: 'The invocation is addressed to another service.',
  InvocationExpired: 'The invocation is too old or not yet valid, usually because a clock is wrong.',
  InvocationReplayed: 'This very invocation was received before.',
  Unauthorized: 'No chain of delegations allows the invocation.',
  NotAdmitted: 'The operator has not admitted this publisher.',
  DelegationNotFound: 'The delegation to revoke was not sent with the invocation.',
  NotUpstream: 'The revoker issued neither the delegation nor any proof above it.',
  // Publishing
  InvalidDefinition: 'The schema definition is not valid.',
  SchemaTaken: 'The schema name belongs to someone else, or has another definition.',
  SchemaNotFound: 'No schema has that name.',
  InvalidRecords: 'Records do not fit the schema; `problems` lists each record and field.',
  InvalidAccess: 'The access conditions are not valid.',
  RecordExists: 'A record would change, and `overwrite` was not given.',
  ForeignBlob: 'A handle points at a blob that was not staged for this record and field.',
  StoreNotGranted: "A handle points outside the publisher's stores.",
  ObjectNotFound: "A handle points at an object that the publisher's store does not have.",
  UploadNotFound: 'The upload is unknown or was cleaned up.',
  UploadMismatch: 'The uploaded bytes are not the ones that were announced.',
  InvalidSealedKey: 'The wrapped key is not for this service, record and field.',
  // Purchase
  ResourceNotFound: 'No record has that id or name.',
  NotForSale:
    'The record is removed, free, sold out, unservable or not opened by payment, or has no payout address.',
  WrongAmount: 'The authorization is not for the price.',
  WrongRecipient: "The authorization does not pay the publisher's address.",
  WrongNonce: 'The authorization was made for another service, resource, commitment or salt.',
  InvalidValidity: 'The authorization is expired, not yet valid, or valid for too long.',
  InvalidPaymentSignature: "The authorization is not signed by the payer under the token's domain.",
  InsufficientFunds: 'The payer holds less than the price.',
  TransferRefused: 'The token refuses the transfer.',
  AuthorizationSpent:
    'The nonce was cancelled or spent on another transfer. Nothing was bought; use a new salt.',
  AuthorizationUntraceable: 'The nonce is used, and the RPC cannot show how.',
  PurchaseInProgress: 'Another authorization for this commitment can still be paid.',
  AlreadyPaid: 'The wallet has bought the record through x402. Fetch with its sign-in.',
  PaymentIdReused: 'The x402 payment identifier was used for another record.',
  PurchasePending: 'The payment is not confirmed yet.',
  NotSponsored: 'The service will not pay the gas for this sale; use `selfPay`.',
  RelayerOutOfGas: "The service's wallet has too little ETH; use `selfPay`.",
  InvalidPossession: 'The `possession` is missing where it is needed, or is not that of the commitment.',
  // Claim and fetch
  WrongScope: 'The proof is for another resource, pass or ticket.',
  WrongHolder: 'The proof is for another holder or ticket key.',
  UnknownRoot: "The proof's root is not the group's root at that size.",
  InvalidProof: 'The proof does not verify.',
  AlreadyClaimed: 'The purchase was claimed for another holder.',
  AccessDenied: 'The conditions are not met; `unmet` lists them.',
  InvalidSignIn: 'The Sign-In with Ethereum message is expired, for something else, or wrongly signed.',
  FieldNotFound: 'The record has no content in that field.',
  VersionNotFound: 'The record has no such version.',
  LinkExpired: 'The content URL is expired or was changed.',
  RangeNotSatisfiable: 'The Range header asks for bytes past the end.',
  ContentChanged: 'The object in the store changed during the download.',
  // Passes
  PassNotFound: 'No pass has that id or name.',
  PassExists: 'The pass was offered on other terms, and only its price can change.',
  InvalidTicket: "The ticket's number is past the pass's count.",
  NotCovered: 'The pass does not cover the record, or has ended. The ticket was not spent.',
  AlreadyOwned: 'The holder owns the record. The ticket was not spent.',
  TicketSpent: 'The ticket was spent on another record or holder.',
  // Raised by the client and the command line only
  ServiceUnreachable: 'The service did not answer.',
  ServiceMismatch: "The service's key, chain or token is not the pinned one.",
  InvalidResponse: 'An answer is not signed by the service, answers something else, or is malformed.',
  PayoutUnproven: 'The payout address is not the one that the publisher last signed. Nothing was paid.',
  ChainMismatch: 'The chain contradicts the service.',
  NotAnchored: 'The Registry does not show the purchase yet.',
  NotOnChain: 'The record was not listed for settling on chain.',
  DigestMismatch: 'The downloaded bytes are not the published ones.',
  DecryptionFailed: 'Sealed content is changed or cut short.',
  PriceTooHigh: 'The price is above the maximum that was given.',
  NotPurchased: 'This seed has not bought the record.',
  NoTickets: 'There are too few tickets left.',
  GroupTooSmall: 'The group is smaller than the anonymity that was asked for.',
  BudgetExceeded: 'The purchase would pass the budget.',
  InvalidDelegation: 'A delegation cannot be read.',
  InvalidFile: 'A local file cannot be read or written as asked.',
  InvalidConfiguration: 'A setting is missing or wrong.',
  Cancelled: 'The user said no.',
} as const

export type ErrorName = keyof typeof errorNames

/** One thing wrong with one record. */
export interface Problem {
  record: string
  field?: string
  message: string
}

/** A failure with a stable `name`, a `message` that says what to do, and facts for programs in `details`. */
export class PosternError extends Error {
  override readonly name: ErrorName
  readonly details: Readonly<Record<string, unknown>>

  constructor(
    name: ErrorName,
    message: string,
    details: Record<string, unknown> = {},
    options?: ErrorOptions,
  ) {
    super(message, options)
    this.name = name
    this.details = details
  }

  /** The form that receipts and JSON answers carry. It has no stack and no cause. */
  toJSON(): { name: ErrorName; message: string } {
    return { ...this.details, name: this.name, message: this.message }
  }
}

/** Whether `error` is a PosternError, and has one of `names` if any are given. */
export const isPosternError = (error: unknown, ...names: ErrorName[]): error is PosternError =>
  error instanceof PosternError && (names.length === 0 || names.includes(error.name))

/** One character as JSON's `\uXXXX`. */
export const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`

/** Quotes someone else's text for a message: short, on one line, with control characters escaped. */
export function quote(text: string): string {
  const short = text.length > 80 ? `${text.slice(0, 80)}…` : text
  return JSON.stringify(short).replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, escaped)
}

/** As many problems as are sure to fit into one answer. */
const MAX_PROBLEMS = 4000

/** One error for many records: the first few problems in the message, the list of them in `problems`. */
export function problemsError(name: ErrorName, problems: Problem[], next: string): PosternError {
  const shown = problems
    .slice(0, 10)
    .map(
      ({ record, field, message }) => `${quote(record)}${field ? `, field ${quote(field)}` : ''}: ${message}`,
    )
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`)
  return new PosternError(name, `Record ${shown.join('; ')}. ${next}`, {
    problems: problems.slice(0, MAX_PROBLEMS),
  })
}
