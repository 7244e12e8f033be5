// What is offered, in the format of the x402 Bazaar.
import type { Listing } from '@postern/capabilities/answers'
import type { ParamsOf } from '@postern/capabilities/reads'
import { type PublicContent, privateFieldsOf } from '@postern/capabilities/record'
import type { DID } from '@postern/capabilities/scalars'
import type { Account } from '../../adapters/dynamodb/accounts.ts'
import { fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import { search } from '../../catalog/search.ts'
import type { Context } from '../../context.ts'
import { type HttpRequest, type HttpResponse, json } from '../message.ts'
import { DEFAULT_PAGE_SIZE } from '../reads/read.ts'
import { networkOf, PAYMENT_ID } from './headers.ts'
import { BAZAAR, offerOf } from './offer.ts'
import { SIGN_IN } from './sign-in.ts'
import { originOf, urlOf, whyNotOffered } from './terms.ts'

type Filters = Pick<ParamsOf<'x402Search'>, 'query' | 'type' | 'scheme' | 'network' | 'payTo' | 'extensions'>

/** An offset is reached by reading all before it, so it takes so many pages at most. A cursor has no bound. */
const MAX_PAGES = 12
const PAGE_RECORDS = 100
/** Keeps a page within a buffered answer. */
const FIELDS_PER_RECORD = 20

/** Gives a function for one page of records, as an item for each private field that is offered. */
function pagesOf(context: Context, filters: Filters, request: HttpRequest) {
  const { chain, relayer, x402 } = context.options
  const { type = 'http', scheme = 'exact', network = networkOf(chain.id), extensions = 'bazaar' } = filters
  const isServed =
    x402 !== false &&
    type === 'http' &&
    scheme === 'exact' &&
    network === networkOf(chain.id) &&
    extensions.split(',').every((name) => ['bazaar', PAYMENT_ID, SIGN_IN].includes(name))
  const accounts = new Map<DID, Promise<Account>>()

  async function itemsOf(record: Listing) {
    if (!accounts.has(record.owner)) accounts.set(record.owner, context.accounts.get(record.owner))
    const account = (await accounts.get(record.owner)) ?? {}
    const { payTo } = account
    if (!payTo || payTo !== (filters.payTo ?? payTo) || (await whyNotOffered(context, record, account)))
      return []
    return privateFieldsOf(record.fields)
      .slice(0, FIELDS_PER_RECORD)
      .map((field) => {
        const url = urlOf(originOf(context, request), record.resource, field)
        const mimeType = (record.fields[field] as PublicContent).contentType
        const { description, requirements } = offerOf(context, record, {
          url,
          mimeType,
          payTo,
          forSale: true,
        })
        const lastUpdated = new Date(record.time * 1000).toISOString()
        return {
          resource: url,
          type,
          x402Version: 2,
          accepts: [requirements],
          lastUpdated,
          description,
          mimeType,
          extensions: BAZAAR,
        }
      })
  }

  return async (limit: number, after: string | undefined) => {
    if (!isServed) return { items: [], last: undefined }
    const query = { q: filters.query, minPrice: String(relayer.minSponsoredPrice), filters: [] }
    const { found, last } = await search(context, query, limit, after)
    return { items: (await Promise.all(found.map(itemsOf))).flat(), last }
  }
}

/** `total` counts what was read, which is past this page if there is more. */
export async function listResources(
  context: Context,
  { limit = DEFAULT_PAGE_SIZE, offset = 0, ...filters }: ParamsOf<'x402Resources'>,
  request: HttpRequest,
): Promise<HttpResponse> {
  const next = pagesOf(context, filters, request)
  let { items, last } = await next(PAGE_RECORDS, undefined)
  for (let pages = 1; last && pages < MAX_PAGES && items.length <= offset + limit; pages++) {
    const page = await next(PAGE_RECORDS, last)
    items = [...items, ...page.items]
    last = page.last
  }
  const pagination = { limit, offset, total: items.length }
  return json({ x402Version: 2, items: items.slice(offset, offset + limit), pagination })
}

export async function searchResources(
  context: Context,
  { limit = DEFAULT_PAGE_SIZE, cursor, ...filters }: ParamsOf<'x402Search'>,
  request: HttpRequest,
): Promise<HttpResponse> {
  const { items, last } = await pagesOf(context, filters, request)(limit, fromCursor(cursor))
  return json({
    x402Version: 2,
    resources: items,
    pagination: { limit, cursor: toCursor(last).cursor ?? null },
  })
}
