import type { Denial } from '@postern/capabilities/abilities/consume'
import { type ErrorName, type PosternError, type Problem, quote } from '@postern/capabilities/errors'
import { oneLine } from '@postern/home/text'

/** What a script may want to tell apart. Any other failure exits with 1. */
export const exitCodes: Record<number, ErrorName[]> = {
  2: [
    'InvalidArguments',
    'InvalidFile',
    'InvalidRecords',
    'InvalidDefinition',
    'InvalidAccess',
    'InvalidDelegation',
    'InvalidConfiguration',
    'LimitExceeded',
    'RecordExists',
    'SchemaTaken',
    'PassExists',
  ],
  3: [
    'Unauthorized',
    'NotAdmitted',
    'NotUpstream',
    'AccessDenied',
    'NotPurchased',
    'StoreNotGranted',
    'ForeignBlob',
    'InvalidSignIn',
  ],
  4: [
    'NotFound',
    'SchemaNotFound',
    'ResourceNotFound',
    'FieldNotFound',
    'VersionNotFound',
    'ObjectNotFound',
    'DelegationNotFound',
    'PassNotFound',
  ],
  5: [
    'PriceTooHigh',
    'InsufficientFunds',
    'NotForSale',
    'TransferRefused',
    'AuthorizationSpent',
    'NotSponsored',
    'RelayerOutOfGas',
    'BudgetExceeded',
    'NoTickets',
    'NotCovered',
    'NotOnChain',
  ],
  6: [
    'ServiceUnreachable',
    'ServiceUnavailable',
    'RateLimited',
    'PurchasePending',
    'PurchaseInProgress',
    'GroupTooSmall',
    'NotAnchored',
  ],
  7: [
    'ServiceMismatch',
    'PayoutUnproven',
    'ChainMismatch',
    'InvalidResponse',
    'DigestMismatch',
    'DecryptionFailed',
    'ContentChanged',
  ],
  130: ['Cancelled'],
}

export const exitCodeOf = ({ name }: PosternError): number =>
  Number(Object.entries(exitCodes).find(([, names]) => names.includes(name))?.[0] ?? 1)

const BUY = 'Buy it with: postern consume buy'
const SELF_PAY =
  'Add --self-pay --rpc-url <url> to send the transaction from your own wallet, which then needs ETH.'

/** The next step in the command line's own terms, where the message speaks in those of the protocol. */
const HINTS: Partial<Record<ErrorName, string>> = {
  RecordExists: 'Add --overwrite to publish the changes, or --dry-run to see them.',
  ServiceMismatch: 'If the operator has announced this change, accept it with: postern pin --renew',
  NotPurchased: BUY,
  NotCovered: 'Add --no-ticket to pay for the record by itself.',
  PurchasePending: 'Run the same command again to carry on. It never pays twice.',
  NotSponsored: SELF_PAY,
  RelayerOutOfGas: SELF_PAY,
}

/** For a command that failed on its way, by the state that it left the purchase in. */
const PURCHASE_STATES: Record<string, string> = {
  paid: 'The record is paid for. Running the command again costs nothing.',
  pending: 'The payment may have gone through. Running the command again never pays twice.',
}

const PROBLEMS_SHOWN = 20

/** What to do about a failure, beyond what its message says. */
export function adviceFor({ name, details }: PosternError): string[] {
  if (name !== 'AccessDenied') return [HINTS[name] ?? PURCHASE_STATES[String(details.purchase)] ?? []].flat()
  const { unmet = [], paymentWouldOpen } = details as Partial<Denial>
  const byWallet = unmet.some(({ type }) => /^(erc\d+|allowlist|predicate)$/.test(type))
  return [
    ...(paymentWouldOpen ? [BUY] : []),
    ...(byWallet ? ["A wallet counts only with --sign-in, which shows it to the service's operator."] : []),
  ]
}

/** A failure for people: its name and message, each problem on a line, and what to do. */
export function describeFailure(failure: PosternError): string {
  const { name, message, details } = failure
  const problems = (Array.isArray(details.problems) ? details.problems : []) as Problem[]
  const unsaid = problems.filter((problem) => !message.includes(problem.message))
  const lines = unsaid
    .slice(0, PROBLEMS_SHOWN)
    .map(
      ({ record, field, message }) =>
        `  record ${quote(String(record))}${field ? `, field ${quote(String(field))}` : ''}: ${message}`,
    )
  if (unsaid.length > lines.length) lines.push('  and more, which --json lists')
  return [`${name}: ${message}`, ...lines, ...adviceFor(failure)].map(oneLine).join('\n')
}
