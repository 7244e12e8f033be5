import { PosternError, quote } from './errors.ts'

const DECIMALS = 6

/**
 * Reads an amount as people write it, into atomic units. A bare fraction is refused as ambiguous.
 * @example parseAmount('1') // 1n
 * @example parseAmount('0.25usdc') // 250000n
 */
export function parseAmount(text: string): bigint {
  const trimmed = text.trim()
  if (/^\d{1,60}$/.test(trimmed)) return BigInt(trimmed)
  const [, whole, fraction = ''] = /^(\d{0,50})(?:\.(\d+))?\s?usdc$/i.exec(trimmed) ?? []
  if ((whole || fraction) && fraction.length <= DECIMALS)
    return BigInt(whole + fraction.padEnd(DECIMALS, '0'))
  const advice = fraction
    ? `has more than ${DECIMALS} decimals. The smallest amount is 0.000001usdc`
    : /^\d{0,50}\.\d{1,6}$/.test(trimmed)
      ? `is ambiguous. Write ${trimmed}usdc, or a whole number of atomic units`
      : 'is not an amount. Write 0.25usdc, or a whole number of atomic units such as 250000'
  throw new PosternError('InvalidArguments', `${quote(text)} ${advice}.`)
}

/** @example formatAmount(250000n) // '0.25 USDC' */
export function formatAmount(units: bigint | string): string {
  const digits = units.toString().padStart(DECIMALS + 1, '0')
  return `${digits.slice(0, -DECIMALS)}.${digits.slice(-DECIMALS).replace(/0{1,4}$/, '')} USDC`
}
