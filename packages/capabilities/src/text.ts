import { escaped } from './errors.ts'

/** Text that cannot move the cursor, set a title or reorder what a terminal shows. Lines and tabs stay. */
export const harmless = (text: string): string =>
  text.replace(/(?![\n\t])[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, escaped)

/** Someone else's text for a place that has one line, where a line of its own could pass for ours. */
export const oneLine = (text: string): string =>
  harmless(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t')

export const count = (number: number, noun: string): string =>
  `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3))
  return power === 0 ? count(bytes, 'byte') : `${(bytes / 1000 ** power).toFixed(1)} ${' kMGT'[power]}B`
}
