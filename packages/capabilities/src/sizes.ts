import * as z from 'zod'
import { Count } from './scalars.ts'

/** So many bytes at least, and fewer than `max`. */
export const SizeRange = z.object({ min: Count, max: Count })
export type SizeRange = z.infer<typeof SizeRange>

/** All content that is short enough to be guessed from its length shares the first range. */
const SHORT_BYTES = 10_000

/** What the public may know of private content's size: under 10 kB, 10 to 30 kB, 30 to 100 kB, and so on. */
export function sizeRange(bytes: number): SizeRange {
  if (bytes < SHORT_BYTES) return { min: 0, max: SHORT_BYTES }
  const power = 10 ** (String(bytes).length - 1)
  return bytes < 3 * power ? { min: power, max: 3 * power } : { min: 3 * power, max: 10 * power }
}

function rounded(bytes: number): string {
  const power = Math.min(4, Math.floor((String(bytes).length - 1) / 3))
  return `${bytes / 1000 ** power} ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`
}

/** @example formatSizeRange({ min: 300_000, max: 1_000_000 }) // '300 kB to 1 MB' */
export const formatSizeRange = ({ min, max }: SizeRange): string =>
  min === 0 ? `under ${rounded(max)}` : `${rounded(min)} to ${rounded(max)}`
