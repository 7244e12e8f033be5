import type { SchemaEntry } from '@postern/capabilities/answers'
import { isPosternError } from '@postern/capabilities/errors'
import { filterNamed } from '@postern/capabilities/filters'
import type { AnswerOf } from '@postern/capabilities/reads'
import { type Facet, facetsOf } from './facets.ts'
import type { Read } from './read.ts'
import { type Summary, summaryOf } from './summary.ts'
import { unitsOf } from './words.ts'

export type Query = Record<string, string>

export interface Results {
  records: Summary[]
  cursor?: string
}

export interface Collection {
  name: string
  records: number
}

export interface Search extends Results {
  query: Query
  collections: Collection[]
  facets: Facet[]
  /** Why the query cannot be answered. */
  problem?: string
}

export const PAGE_SIZE = 24
/** A search can give an empty page before its end. */
const EMPTY_PAGES = 5

/** While the index is rebuilt after an upgrade, the service may be able to sort only by price. */
const mayGoByPrice = (error: unknown, { sort, cursor }: Partial<Query>) =>
  isPosternError(error, 'ServiceUnavailable') && sort !== 'price' && !cursor

/** Some records to show. If they cannot be had in the order asked for, they are the cheapest, with no next page. */
export const findRecords = (read: Read, query: Partial<Query>, limit: number): Promise<Results> =>
  pageOf(read, query, limit).catch(async (error) => {
    if (!mayGoByPrice(error, query)) throw error
    return { records: (await pageOf(read, { ...query, sort: 'price' }, limit)).records }
  })

async function pageOf(read: Read, query: Partial<Query>, limit: number): Promise<Results> {
  let { cursor } = query
  for (let tries = 1; ; tries++) {
    const page = await read<AnswerOf<'records'>>('/records', { ...query, cursor, limit: String(limit) })
    cursor = page.cursor
    if (page.records.length > 0 || !cursor || tries === EMPTY_PAGES)
      return { records: page.records.map(summaryOf), cursor }
  }
}

export async function listCollections(read: Read): Promise<Collection[]> {
  const { schemas } = await read<AnswerOf<'schemas'>>('/schemas', { limit: '50' })
  return schemas
    .map(({ name, publishers }) => ({ name, records: publishers.reduce((sum, one) => sum + one.records, 0) }))
    .filter(({ records }) => records > 0)
    .sort((a, b) => b.records - a.records)
}

async function facetsFor(read: Read, schema: string): Promise<Facet[]> {
  const [{ definition }, sample] = await Promise.all([
    read<SchemaEntry>(`/schemas/${encodeURIComponent(schema)}`, { limit: '1' }),
    read<AnswerOf<'records'>>('/records', { schema, limit: '40' }),
  ])
  return facetsOf(definition, sample.records, !sample.cursor)
}

const PARAMETERS = ['q', 'schema', 'owner', 'sort', 'cursor', 'from', 'to']

/** The page's URL has the parameters of `/records`, but for prices, which are `from` and `to` in USDC. */
export async function search(read: Read, parameters: URLSearchParams): Promise<Search> {
  const query: Query = Object.fromEntries(
    [...parameters].filter(([key, value]) => value.trim() && (PARAMETERS.includes(key) || filterNamed(key))),
  )
  const { from, to, ...rest } = query
  const find = async (sort: string) =>
    pageOf(
      read,
      {
        ...rest,
        prefix: rest.q && 'true',
        sort,
        minPrice: from && String(unitsOf(from)),
        maxPrice: to && String(unitsOf(to)),
      },
      PAGE_SIZE,
    )
  const problemOf = (error: unknown) => {
    if (isPosternError(error, 'InvalidArguments', 'SchemaNotFound', 'LimitExceeded')) return error.message
    throw error
  }
  // The search itself says what is wrong with the schema's name.
  const noFacets = (error: unknown): Facet[] => {
    problemOf(error)
    return []
  }
  const [collections, facets, results] = await Promise.all([
    listCollections(read),
    query.schema ? facetsFor(read, query.schema).catch(noFacets) : [],
    find(rest.sort ?? (rest.q ? 'relevance' : 'newest'))
      .catch(async (error) => {
        if (!mayGoByPrice(error, query)) throw error
        return { ...(await find('price')), query: { ...query, sort: 'price' } }
      })
      .catch((error) => ({ records: [], problem: problemOf(error) })),
  ])
  return { query, collections, facets, ...results }
}

export function browseUrl(query: Partial<Query>): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]))
  return given.length > 0 ? `/browse?${new URLSearchParams(given)}` : '/browse'
}
