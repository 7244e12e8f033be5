import type { Definition } from '@postern/capabilities/definition'
import type { RecordInput } from '../publish/draft.ts'
import type { SalePlan } from './types.ts'

/** The field that holds what is for sale, in a schema that a sale registers. */
export const CONTENT = 'content'

/** The schema of a sale. */
export interface Target {
  name: string
  definition: Definition
  /** The definition without `contentField`. */
  fields: Definition
  contentField: string
  registered: boolean
  /** Whether it is known to have been registered for this very file or folder. */
  sameSource: boolean
}

/** What a source has to sell, before it is known under which schema. */
export interface Goods extends Pick<SalePlan, 'kind' | 'privateColumns' | 'table' | 'sheets'> {
  /** The headings of the columns whose cells become public. */
  publicColumns: string[]
  /** The schema to register, if there is none. */
  definition: Definition
  /** Why the public fields of a schema that exists will not do, if they will not. */
  misfit(fields: Definition): string | undefined
  /** The records under the schema that was settled on. */
  recordsUnder(target: Target): Promise<() => Iterable<RecordInput> | AsyncIterable<RecordInput>>
}
