import { purchaseNonce } from '@postern/capabilities/ids'
import type { Hex } from '@postern/capabilities/scalars'
import type { Identity } from '../authority/identity.ts'
import { isRefusal, outcomeOf, toFailure } from '../base/failure.ts'
import type { Context } from '../context.ts'
import type { Progress } from './advance.ts'

/** How long a request waits for confirmation, unless the operator says otherwise. */
const WAIT_MILLISECONDS = 8000

export const waitDeadline = ({ options }: Pick<Context, 'options'>): number =>
  Date.now() + (options.waitMilliseconds ?? WAIT_MILLISECONDS)

/** The nonces that this salt gives: one for each name of the service. */
export const noncesOf = (
  { did, key }: Identity,
  { resource, commitment, salt }: { resource: Hex; commitment: string; salt?: Hex | undefined },
): Hex[] =>
  salt
    ? [...new Set([did, key])].map((service) =>
        purchaseNonce({ service, resource, commitment: BigInt(commitment), salt }),
      )
    : []

/**
 * What a caller is told of a purchase that is not closed. Commitments are public, so whatever leads to the
 * payer is kept for a caller who shows, by one of `nonces`, that they know the salt.
 */
export function report({ log }: Pick<Context, 'log'>, { purchase, obstacle }: Progress, nonces: Hex[]) {
  const paid = 'payment' in purchase ? purchase.payment : undefined
  const nonce = purchase.state === 'pending' ? purchase.authorization.nonce : paid?.nonce
  const knowsSalt = nonce !== undefined && nonces.includes(nonce)
  const transaction = knowsSalt ? paid?.transaction : undefined
  if (purchase.state === 'joined') return { status: 'paid' as const, transaction, index: purchase.index }

  if (obstacle !== undefined && !isRefusal(obstacle))
    log({ event: 'relay', what: 'purchase', ...outcomeOf(obstacle) })
  const note = obstacle !== undefined && knowsSalt ? toFailure(obstacle).message : undefined
  return { status: 'pending' as const, transaction, note }
}
