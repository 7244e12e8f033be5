// What each URL shows. The server and the browser load a page by the same public reads.

import type { Entry, Pass, RecordVersion, SchemaEntry } from '@postern/capabilities/answers'
import type { Definition } from '@postern/capabilities/definition'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { AnswerOf } from '@postern/capabilities/reads'
import type { Read } from './read.ts'
import {
  type Collection,
  findRecords,
  listCollections,
  PAGE_SIZE,
  type Results,
  type Search,
  search,
} from './search.ts'
import { type Summary, summaryOf } from './summary.ts'

export interface Shop {
  did: string
  records: Summary[]
}

export interface Home {
  shelves: (Collection & { shown: Summary[] })[]
  collections: Collection[]
  shops: Shop[]
  passes: Pass[]
}

export interface RecordView {
  entry: Entry
  summary: Summary
  definition: Definition
  buyers: number
  versions: Pick<RecordVersion, 'version' | 'time' | 'price' | 'removed'>[]
  more: Summary[]
  isPayoutUnsigned: boolean
}

export interface PassView {
  pass: Pass
  records: Summary[]
  isPayoutUnsigned: boolean
}

export interface PublisherView extends Results {
  did: string
  payTo: string | null
  passes: Pass[]
}

export interface Shops {
  shops: Shop[]
  cursor?: string
}

/** Pages that show only what this browser holds, so the server leaves them empty. */
export const OWN_PAGES = {
  '/library': 'Library',
  '/wallet': 'Wallet',
  '/sell': 'Sell',
  '/sell/records': 'Your records',
  '/sell/passes': 'Your passes',
  '/sell/sales': 'Sales',
  '/sell/agents': 'Agents',
}
export type OwnPath = keyof typeof OWN_PAGES

export type Page =
  | ({ kind: 'home' } & Home)
  | ({ kind: 'browse' } & Search)
  | ({ kind: 'record' } & RecordView)
  | ({ kind: 'pass' } & PassView)
  | ({ kind: 'publisher' } & PublisherView)
  | ({ kind: 'publishers' } & Shops)
  | { kind: 'about' }
  | { kind: 'own'; path: OwnPath }
  | { kind: 'error'; status: number; message: string }

const SHELVES = 4
const ROW = 4

async function shops(read: Read, limit: number, cursor?: string): Promise<Shops> {
  const page = await read<AnswerOf<'publishers'>>('/publishers', { limit: String(limit), cursor })
  const shopOf = async ({ did }: { did: string }) => ({
    did,
    records: (await findRecords(read, { owner: did, sort: 'newest' }, 3)).records,
  })
  return { shops: await Promise.all(page.publishers.map(shopOf)), cursor: page.cursor }
}

const passesOnSale = async (read: Read, owner?: string) =>
  (await read<AnswerOf<'passes'>>('/passes', { owner, limit: '20' })).passes.filter((pass) => pass.forSale)

async function home(read: Read): Promise<Home> {
  const [collections, listed, passes] = await Promise.all([
    listCollections(read),
    shops(read, 6),
    passesOnSale(read),
  ])
  const shelves = await Promise.all(
    collections.slice(0, SHELVES).map(async (collection) => ({
      ...collection,
      shown: (await findRecords(read, { schema: collection.name, sort: 'newest' }, ROW)).records,
    })),
  )
  return { shelves, collections, shops: listed.shops, passes: passes.slice(0, 4) }
}

/** So that a buyer is told before they pay. Whether a signature is good, the SDK checks when they do. */
const lacksSignature = async (read: Read, { owner, forSale }: Entry | Pass) =>
  forSale && !(await read<AnswerOf<'publisher'>>(`/publishers/${encodeURIComponent(owner)}`)).signedPayout

async function record(read: Read, id: string): Promise<RecordView> {
  const entry = await read<Entry>(`/resources/${id}`)
  const { owner, schema, resource } = entry
  const [{ definition }, group, { versions }, { records }, isPayoutUnsigned] = await Promise.all([
    read<SchemaEntry>(`/schemas/${encodeURIComponent(schema)}`, { limit: '1' }),
    read<AnswerOf<'group'>>(`/resources/${id}/group`),
    read<AnswerOf<'versions'>>(`/resources/${id}/versions`, { limit: '10' }),
    findRecords(read, { owner, schema }, ROW + 1),
    lacksSignature(read, entry),
  ])
  return {
    entry,
    summary: summaryOf(entry),
    definition,
    buyers: group.size,
    versions: versions.map(({ version, time, price, removed }) => ({ version, time, price, removed })),
    more: records.filter((other) => other.resource !== resource).slice(0, ROW),
    isPayoutUnsigned,
  }
}

async function pass(read: Read, id: string): Promise<PassView> {
  const found = await read<Pass>(`/passes/${id}`)
  const { owner, schema, maxPrice, prefix = '' } = found
  const [{ records }, isPayoutUnsigned] = await Promise.all([
    read<AnswerOf<'records'>>('/records', { owner, schema, maxPrice, limit: '50' }),
    lacksSignature(read, found),
  ])
  const covered = records.filter(({ name }) => name.startsWith(prefix))
  return { pass: found, records: covered.slice(0, 3 * ROW).map(summaryOf), isPayoutUnsigned }
}

async function publisher(read: Read, id: string, cursor?: string): Promise<PublisherView> {
  const { did, payTo } = await read<AnswerOf<'publisher'>>(`/publishers/${id}`)
  const [results, passes] = await Promise.all([
    findRecords(read, { owner: did, sort: 'newest', cursor }, PAGE_SIZE),
    passesOnSale(read, did),
  ])
  return { did, payTo, passes, ...results }
}

async function pageAt(read: Read, path: string, parameters: URLSearchParams): Promise<Page> {
  const cursor = parameters.get('cursor') ?? undefined
  if (path === '/') return { kind: 'home', ...(await home(read)) }
  if (path === '/browse') return { kind: 'browse', ...(await search(read, parameters)) }
  if (path === '/by') return { kind: 'publishers', ...(await shops(read, 12, cursor)) }
  if (path === '/about') return { kind: 'about' }
  if (Object.hasOwn(OWN_PAGES, path)) return { kind: 'own', path: path as OwnPath }
  const [, kind, id = ''] = /^\/(r|p|by)\/(\w[\w:.%-]*)$/.exec(path) ?? []
  if (kind === 'r') return { kind: 'record', ...(await record(read, id)) }
  if (kind === 'p') return { kind: 'pass', ...(await pass(read, id)) }
  if (kind === 'by') return { kind: 'publisher', ...(await publisher(read, id, cursor)) }
  throw new PosternError('NotFound', 'There is no such page.')
}

/** The page at a URL. What is refused is a page too, and an outage is never shown as "not found". */
export async function loadPage(read: Read, path: string, query: string): Promise<Page> {
  try {
    return await pageAt(read, path.replace(/(?<=.)\/$/, ''), new URLSearchParams(query))
  } catch (error) {
    if (!isPosternError(error)) throw error
    if (error.name === 'InvalidArguments' || error.name.endsWith('NotFound'))
      return { kind: 'error', status: 404, message: 'The link may be cut short, or meant for another shop.' }
    return { kind: 'error', status: error.name === 'RateLimited' ? 429 : 503, message: error.message }
  }
}
