import { PosternError } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'

/** Someone else's text, without the characters that would reorder or hide the text around it. */
export const plain = (text: string): string =>
  text.replace(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '')

export function clip(text: string, length: number): string {
  const letters = [
    ...plain(text.slice(0, 4 * length))
      .replace(/\s+/g, ' ')
      .trim(),
  ]
  return letters.length > length ? `${letters.slice(0, length - 1).join('')}…` : letters.join('')
}

/** @example labelOf('sea_level') // 'Sea level' */
export const labelOf = (name: string): string =>
  clip(name.replace(/[_-]+/g, ' '), 60).replace(/^./, (first) => first.toUpperCase()) || name

/** A schema's name without its version or its publisher's tag: `field-notes.v1` is "Field notes". */
export const collectionOf = (schema: string): string =>
  labelOf(schema.replace(/(?:\.(?:v?\d+|[a-f\d]{8}))+$/i, '').replaceAll('.', ' '))

export const shortId = (id: string): string =>
  id.length > 16 ? `${id.replace('did:key:', '').slice(0, 6)}…${id.slice(-6)}` : id

export const priceOf = (units: string | bigint): string => (BigInt(units) ? formatAmount(units) : 'Free')

/** An amount as a form's field shows it. */
export const decimalOf = (units: string | bigint): string => formatAmount(units).replace(' USDC', '')

/** Reads a form's amount, which is always in USDC. */
export function unitsOf(text: string): bigint {
  if (/^(?:\d{1,12}(?:\.\d{1,6})?|\.\d{1,6})$/.test(text.trim())) return parseAmount(`${text.trim()}usdc`)
  throw new PosternError(
    'InvalidArguments',
    'Write a price in USDC, such as 0.25, with six decimals at most.',
  )
}

const DAY = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' })

/** The last second that a Date can hold. */
const END_OF_TIME = 8.64e12

export const dayOf = (seconds: number): string => DAY.format(Math.min(seconds, END_OF_TIME) * 1000)

export const isIsoDate = (value: unknown): value is string =>
  typeof value === 'string' && /^\d{4}-\d\d-\d\d(?:T|$)/.test(value) && !Number.isNaN(Date.parse(value))
