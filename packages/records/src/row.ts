import type { Definition } from '@postern/capabilities/definition'
import type { DecimalMark } from './numbers.ts'

/** A record as its file spells it, not yet held against the schema. */
export interface Row {
  line: number
  name: unknown
  fields: Record<string, unknown>
  price?: unknown
  /** What the reader already found wrong. */
  faults: { field?: string; message: string }[]
}

export interface ReadOptions {
  schema: { name: string; definition: Definition }
  /** For a file with no byte-order mark that is not UTF-8. */
  encoding?: string
  decimal?: DecimalMark
  /** Columns of a table to leave out. */
  ignoreColumns?: string[]
  /** Is told of whatever is in the file but not in the records. */
  note(text: string): void
}
