import { harmless } from '@postern/capabilities/text'

export { count, formatBytes, harmless, oneLine } from '@postern/capabilities/text'

/** JSON on one line. What is escaped for the terminal's sake parses back to the same text. */
export const toJson = (value: unknown): string =>
  harmless(JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item)))
