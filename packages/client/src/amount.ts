import { PosternError } from '@postern/capabilities/errors'
import { parseAmount } from '@postern/capabilities/money'

/** Atomic units (`250000n`, `'250000'`), or USDC spelt out (`'0.25usdc'`). A number could mean either. */
export type Amount = bigint | string

export function unitsOf(amount: Amount, what: string): bigint {
  if (typeof amount === 'string' || typeof amount === 'bigint') return parseAmount(String(amount))
  throw new PosternError(
    'InvalidArguments',
    `${what} must be an amount, such as '0.25usdc' or 250000n, not ${typeof amount}.`,
  )
}

/** An optional amount as the wire writes it. */
export const onWire = (amount: Amount | undefined, what: string): string | undefined =>
  amount === undefined ? undefined : String(unitsOf(amount, what))
