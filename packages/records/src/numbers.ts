import { quote } from '@postern/capabilities/errors'
import { Fault } from './fault.ts'

export type DecimalMark = '.' | ','

const significantDigits = (literal: string) =>
  literal
    .replace(/e.*|\D/gi, '')
    .replace(/^0+/, '')
    .replace(/(?<=[1-9])0+$/, '')

/** The number that a decimal literal spells, unless a double would have to change its digits. */
export function exactNumber(literal: string): number {
  const value = Number(literal)
  if (literal.length < 16 && !/e/i.test(literal)) return value
  const digits = significantDigits(literal)
  // Some programs print a double to 17 digits, as 0.10000000000000001, which loses nothing either.
  const spellings = [String(value), value.toPrecision(17)]
  if (Number.isFinite(value) && spellings.some((spelling) => significantDigits(spelling) === digits))
    return value
  throw new Fault(
    `${quote(literal)} would be stored as ${value}. Round it, or keep it as text in a string field`,
  )
}

const SPELLINGS: Record<DecimalMark, RegExp> = {
  '.': /^([+-]?)(\d*|[1-9]\d{0,2}(?:[,'’\s]\d{3})+)(?:\.(\d+))?(e[+-]?\d+)?$/i,
  ',': /^([+-]?)(\d*|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,(\d+))?(e[+-]?\d+)?$/i,
}

/** With the usual minus, and with ASCII in place of the full-width forms of East Asian keyboards. */
const plain = (text: string) => text.replace(/^−/, '-').replace(/[＋-９]/g, (wide) => wide.normalize('NFKC'))

function literalOf(text: string, mark: DecimalMark): string | undefined {
  const [, sign, whole = '', fraction, exponent = ''] = SPELLINGS[mark].exec(plain(text)) ?? []
  if (!whole && !fraction) return undefined
  return `${sign}${whole.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`
}

const MARKS: DecimalMark[] = ['.', ',']

/** The decimal marks under which `cell` is a number. */
export const marksFitting = (cell: string): DecimalMark[] =>
  MARKS.filter((mark) => literalOf(cell, mark) !== undefined)

/** What is known of a column's decimal mark. */
export interface Notation {
  /** The user's word, which every cell must follow. */
  only?: DecimalMark
  /** What the other cells say. It settles those that read both ways. */
  likely?: DecimalMark
  /** Whether a cell of the column itself can only be read with a comma. */
  showsComma?: boolean
  /** Settles 1.234 alone, in a file whose delimiter is not a semicolon. */
  pointIsUsual: boolean
}

/** The decimal literal of a number as a spreadsheet writes it. One that may be read two ways is a Fault. */
export function readLiteral(cell: string, { only, likely, pointIsUsual }: Notation): string {
  const [literal, other] = new Set((only ? [only] : MARKS).flatMap((mark) => literalOf(cell, mark) ?? []))
  if (literal === undefined) throw new Fault(`${quote(cell)} is not a number`)
  if (other === undefined) return literal
  if (likely) return likely === '.' ? literal : other
  if (pointIsUsual && cell.includes('.')) return literal
  throw new Fault(
    `${quote(cell)} may be ${literal} or ${other}. Say which with --decimal point or --decimal comma`,
  )
}

export function readNumber(cell: string, notation: Notation): number {
  const literal = readLiteral(cell, notation)
  if (/^[+-]?0\d/.test(literal)) {
    throw new Fault(
      `${quote(cell)} would lose its leading zero. Remove it, or keep it as text in a string field`,
    )
  }
  return exactNumber(literal)
}
