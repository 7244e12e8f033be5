import { randomBytes } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { LRUCache } from 'lru-cache'
import { outage } from '../../base/failure.ts'
import { type Head, keyOf } from './heads.ts'
import { type Key, ordinal, type Table } from './table.ts'

/** A part of the search index. Its pages never change. */
export interface Segment {
  /**
   * Begins with its generation, which is above that of every segment that it was merged from. So a reader of
   * the list who comes too late for a merge's inputs has its output still ahead.
   */
  id: string
  pages: number
  /** About the characters of its pages. */
  weight: number
  entries: number
  /** How many of its entries may have outdated one that another segment still holds. */
  outdates: number
  /** The upload that it indexes, if that changes records. They may still be at their earlier versions. */
  upload?: Pick<Head, 'schemaId' | 'owner' | 'revision'> | undefined
}

/** Says that a segment's pages are to be cleared away, unless it is listed by then. */
interface Note extends Pick<Segment, 'id' | 'pages'> {
  due: string
}

const LIST = 'index'
const LEASE = { pk: 'index-lease', sk: 'lease' }
const LEASE_MILLISECONDS = 2 * 60_000
/** Longer than any function runs, so no one is still writing or reading the pages. */
const GRACE_MILLISECONDS = 15 * 60_000
const CACHED_CHARACTERS = 24 << 20

const listKey = (id: string) => ({ pk: LIST, sk: id })
const noteKey = (id: string) => ({ pk: `segment#${id}`, sk: 'note' })
/** A partition for each page, since one partition takes 1,000 write units a second. */
const pageKey = (id: string, page: number) => ({ pk: `segment#${id}#${page}`, sk: 'page' })
const pageKeys = ({ id, pages }: Pick<Segment, 'id' | 'pages'>) =>
  Array.from({ length: pages }, (_, page) => pageKey(id, page))

/** The segments of the search index, and their pages of JSON. */
export class Segments {
  readonly #table: Table
  readonly #cache = new LRUCache<string, object>({ maxSize: CACHED_CHARACTERS })
  #batch: { keys: Map<string, Key>; pages: Promise<Map<string, object>> } | undefined

  constructor(table: Table) {
    this.#table = table
  }

  list(): Promise<Segment[]> {
    return this.#table.queryAll<Segment>(LIST, {})
  }

  /** Those of `segments` whose records have caught up with them. Only these may outdate an entry. */
  async settled(segments: Segment[]): Promise<Segment[]> {
    const uploads = segments.flatMap(({ upload }) => upload ?? [])
    const heads = await this.#table.getMany<Head>(uploads.map(keyOf))
    const ahead = new Set(
      uploads.filter(({ revision }, i) => heads[i]?.work && heads[i].revision === revision),
    )
    return segments.filter(({ upload }) => !upload || !ahead.has(upload))
  }

  /** Lists a new segment, and then takes those that it replaces off the list. */
  async add(facts: Omit<Segment, 'id' | 'pages'>, pages: object[], replaced: Segment[] = []): Promise<void> {
    const generation = Math.max(-1, ...replaced.map(({ id }) => Number.parseInt(id, 10))) + 1
    const id = `${String(generation).padStart(9, '0')}.${randomBytes(12).toString('hex')}`
    const segment = { ...facts, id, pages: pages.length }
    await this.#note(segment)
    await this.#table.putMany(
      pages.map((page, i) => ({
        ...pageKey(id, i),
        data: deflateRawSync(JSON.stringify(page), { level: 3 }),
      })),
    )
    await this.#table.put(listKey(id), segment)
    await Promise.all(
      replaced.map(async (old) => {
        await this.#note(old)
        await this.#table.delete(listKey(old.id))
      }),
    )
  }

  async #note({ id, pages }: Segment): Promise<void> {
    const due = ordinal(Date.now() + GRACE_MILLISECONDS)
    await this.#table.put(noteKey(id), { id, pages, work: 'segment', due })
  }

  /** Acts on a note that is due at `time`. */
  async clear(key: Key, time: number): Promise<void> {
    // The list first: a segment that leaves it after this read has had its note put off.
    const listed = await this.#table.get(listKey(key.pk.slice('segment#'.length)))
    const note = await this.#table.get<Note>(key)
    if (!note || Number(note.due) > time) return
    if (!listed) await this.#table.deleteMany(pageKeys(note))
    await this.#table.delete(key, ['#due = :due', { due: note.due }])
  }

  async markSwept({ id }: Segment): Promise<void> {
    await this.#table.update(listKey(id), ['SET #outdates = :none', { none: 0 }], ['attribute_exists(#pk)'])
  }

  /** One page, from memory if it can. Pages that are asked for at the same time are read together. */
  async page<Page>({ id }: Segment, number: number): Promise<Page> {
    const key = pageKey(id, number)
    const cached = this.#cache.get(key.pk)
    if (cached) return cached as Page
    if (!this.#batch) {
      const keys = new Map<string, Key>()
      this.#batch = { keys, pages: nextTurn().then(() => this.#load([...keys.values()])) }
    }
    this.#batch.keys.set(key.pk, key)
    return (await this.#batch.pages).get(key.pk) as Page
  }

  async #load(keys: Key[]): Promise<Map<string, object>> {
    this.#batch = undefined
    const pages = new Map<string, object>()
    for (const { pk, json } of await this.#read(keys)) {
      const page = JSON.parse(json)
      pages.set(pk, page)
      this.#cache.set(pk, page, { size: json.length })
    }
    return pages
  }

  /** The pages from `first` up to `end`, for a merge. They push nothing out of the cache. */
  async pages<Page>(segment: Segment, first: number, end: number): Promise<Page[]> {
    return (await this.#read(pageKeys(segment).slice(first, end))).map(({ json }) => JSON.parse(json))
  }

  async #read(keys: Key[]) {
    return (await this.#table.getMany<Key & { data: Uint8Array }>(keys)).map((item) => {
      if (!item) throw outage('database')
      return { pk: item.pk, json: inflateRawSync(item.data).toString() }
    })
  }

  /** Runs `merge` unless someone else is merging. That only saves work: merges that overlap lose nothing. */
  async alone(merge: () => Promise<void>): Promise<void> {
    const until = Date.now() + LEASE_MILLISECONDS
    const free = 'attribute_not_exists(#pk) OR #until < :now'
    if (!(await this.#table.put(LEASE, { until }, [free, { now: Date.now() }]))) return
    await merge().finally(() => this.#table.delete(LEASE, ['#until = :until', { until }]))
  }
}
