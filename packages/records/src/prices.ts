import { isPosternError, quote } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import { Fault } from './fault.ts'
import type { Cell } from './grid.ts'
import { type Notation, readLiteral } from './numbers.ts'

/** A bare price below this, which is ten cents, was more likely meant as dollars. */
const SUSPICIOUS_UNITS = 100_000n

/** The number in $1.50, 1,50 usdc or USD 2. */
export function dollarsIn(text: string): string | undefined {
  const number = text.replace(/^(?:us\$|\$|usdc?)|(?:\$|usdc?)$/i, '')
  return number === text ? undefined : number.trim()
}

/** Reads the prices of one file, and spells the first suspicious one out to `note`. A wrong one is a Fault. */
export function priceReader(note: (text: string) => void) {
  let warned = false
  function read({ text: given, value }: Cell, notation: Notation): bigint {
    const dollars = dollarsIn(given.trim())
    // 1.500usdc has a point wherever else an amount is written, so only its column can say otherwise.
    if (value === undefined && /^\d*\.\d+\s?usdc$/i.test(given.trim()) && !notation.showsComma)
      return parseAmount(given)
    if (dollars !== undefined) {
      const literal =
        typeof value === 'number' ? value : readLiteral(dollars, { ...notation, pointIsUsual: true })
      return parseAmount(`${literal}usdc`)
    }
    const text = typeof value === 'number' && /^[\d.,]+$/.test(given) ? String(value) : given.trim()
    const [, whole] = /^(\d{1,50})\.0+$/.exec(given.trim()) ?? []
    if (whole) {
      throw new Fault(
        `${quote(text)} may be ${whole} atomic units, which is ${formatAmount(BigInt(whole))}, or ${BigInt(whole)} USDC. Write ${whole} for the first, or ${whole}usdc for the second`,
      )
    }
    const units = parseAmount(text)
    if (units > 0n && units < SUSPICIOUS_UNITS && !warned) {
      warned = true
      note(
        `A bare price counts millionths, so ${units} is ${formatAmount(units)}. For ${units} USDC, write ${units}usdc.`,
      )
    }
    return units
  }
  return (cell: Cell | undefined, notation: Notation): bigint | undefined => {
    if (!cell || cell.text.trim() === '') return undefined
    try {
      return read(cell, notation)
    } catch (error) {
      if (!(error instanceof Fault || isPosternError(error))) throw error
      throw new Fault(`the price ${error.message.replace(/\.$/, '')}`)
    }
  }
}
