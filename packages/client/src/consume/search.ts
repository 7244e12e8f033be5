import { FIELD_FILTER, type Listing } from '@postern/capabilities/reads'
import type { DID } from '@postern/capabilities/scalars'
import { type Amount, onWire } from '../amount.ts'
import type { Http } from '../transport/http.ts'
import { type Paged, type Paging, paged } from '../transport/paged.ts'
import { read } from '../transport/read.ts'

export interface SearchOptions extends Paging {
  /** Words that must all occur. Case and accents are ignored. */
  q?: string
  schema?: string
  owner?: DID
  /** Values that public fields must have. */
  fields?: Record<string, string | number | boolean>
  minPrice?: Amount
  maxPrice?: Amount
}

export const search = (http: Http, { fields = {}, ...query }: SearchOptions = {}): Paged<Listing> =>
  paged(query.cursor, async (cursor) => {
    const minPrice = onWire(query.minPrice, 'minPrice')
    const maxPrice = onWire(query.maxPrice, 'maxPrice')
    const filters = Object.entries(fields).map(([field, value]) => [FIELD_FILTER + field, String(value)])
    const page = await read(
      http,
      'records',
      { ...query, minPrice, maxPrice, cursor },
      Object.fromEntries(filters),
    )
    return { items: page.records, cursor: page.cursor }
  })
