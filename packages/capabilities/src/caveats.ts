import * as z from 'zod'
import { limits } from './limits.ts'
import { Count, Name, Text, Uint } from './scalars.ts'

const Price = z.union([Uint, Count.transform(String)], 'must be a whole number of atomic units')

/** The ranges that a delegation can set, in `nb.limits`. */
export const Limits = z.strictObject({
  schema: Name.optional(),
  prefix: Text.optional(),
  minPrice: Price.optional(),
  maxPrice: Price.optional(),
  fields: z.array(Name).max(limits.entriesPerLimit).optional(),
  stores: z.array(z.string().max(1200)).max(limits.entriesPerLimit).optional(),
  uses: Count.optional(),
})
export type Limits = z.input<typeof Limits>
