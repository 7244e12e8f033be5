import { escaped } from '@postern/capabilities/errors'

/** Text that cannot move the cursor, set a title or reorder what a terminal shows. Lines and tabs stay. */
export const harmless = (text: string): string =>
  text.replace(/(?![\n\t])[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, escaped)

/** Someone else's text for a place that has one line, where a line of its own could pass for ours. */
export const oneLine = (text: string): string =>
  harmless(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t')

/** JSON on one line. What is escaped for the terminal's sake parses back to the same text. */
export const toJson = (value: unknown): string =>
  harmless(JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item)))
