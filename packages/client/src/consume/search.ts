import type { Listing } from '@postern/capabilities/answers'
import type { Operator } from '@postern/capabilities/filters'
import type { Sort } from '@postern/capabilities/reads'
import type { DID } from '@postern/capabilities/scalars'
import { type Amount, onWire } from '../amount.ts'
import type { Session } from '../session.ts'
import type { Http } from '../transport/http.ts'
import { type Paged, type Paging, paged } from '../transport/paged.ts'
import { read } from '../transport/read.ts'

/** By field, a number or an ISO date such as `2024-03-01`. */
type Bounds = Record<string, number | string | Date>

export interface SearchOptions extends Paging {
  /** Words that must all occur. Case, accents and simple plurals are ignored. */
  q?: string
  /** Lets the last word be unfinished, where the service can do that. */
  prefix?: boolean
  schema?: string
  owner?: DID
  /** Values that public fields must have. */
  fields?: Record<string, string | number | boolean>
  /** The least and the most that public fields may hold. */
  min?: Bounds
  max?: Bounds
  /** The same, without the bound itself. */
  above?: Bounds
  below?: Bounds
  minPrice?: Amount
  maxPrice?: Amount
  /** By default cheapest first, or by name if only `schema` and `owner` are given. */
  sort?: Sort
}

const parametersFor = (operator: Operator, values: Record<string, unknown> = {}) =>
  Object.entries(values).map(([field, value]) => [
    `${operator}.${field}`,
    String(value instanceof Date ? value.toJSON() : value),
  ])

export const listPublishers = (http: Http, { cursor, limit }: Paging = {}): Paged<{ did: DID }> =>
  paged(cursor, async (cursor) => {
    const page = await read(http, 'publishers', { cursor, limit })
    return { items: page.publishers, cursor: page.cursor }
  })

export const search = (http: Http & Pick<Session, 'info'>, options: SearchOptions = {}): Paged<Listing> =>
  paged(options.cursor, async (cursor) => {
    const { fields, min, max, above, below, prefix, ...query } = options
    const minPrice = onWire(query.minPrice, 'minPrice')
    const maxPrice = onWire(query.maxPrice, 'maxPrice')
    const filters = Object.entries({ field: fields, min, max, above, below }).flatMap(([operator, values]) =>
      parametersFor(operator as Operator, values),
    )
    const page = await read(
      http,
      'records',
      {
        ...query,
        prefix: prefix && query.q && http.info.prefix ? 'true' : undefined,
        minPrice,
        maxPrice,
        cursor,
      },
      Object.fromEntries(filters),
    )
    return { items: page.records, cursor: page.cursor }
  })
