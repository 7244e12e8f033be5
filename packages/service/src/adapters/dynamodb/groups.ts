import { createKeyedMutex } from '@postern/capabilities/mutex'
import type { Hex } from '@postern/capabilities/scalars'
import { append, PAGE_MEMBERS } from '@postern/capabilities/tree'
import { LRUCache } from 'lru-cache'
import { backOff } from '../../base/concurrency.ts'
import { outage } from '../../base/failure.ts'
import { ABSENT, ordinal, type Table } from './table.ts'

/** A member, with the tree as it was once they had joined. It never changes. */
interface Member {
  index: number
  commitment: string
  root: string
  pageRoot: string
  frontier: string[]
}

/** The members from `start` on that this process has seen. */
interface Tail {
  start: number
  commitments: string[]
  frontier: string[]
}

const JOIN_ATTEMPTS = 100

const partition = (resource: Hex) => `group#${resource}`
const memberKey = (resource: Hex, index: number) => ({ pk: partition(resource), sk: ordinal(index) })

/** Each resource's Semaphore group: one item a member, put only if its index is free. */
export class Groups {
  readonly #table: Table
  readonly #withLock = createKeyedMutex()
  readonly #tails = new LRUCache<Hex, Tail>({ max: 200 })
  readonly #pages = new LRUCache<string, string[]>({ max: 200 })
  readonly #fullPageRoots = new LRUCache<Hex, string[]>({ max: 200 })

  constructor(table: Table) {
    this.#table = table
  }

  async #last(resource: Hex): Promise<Member | undefined> {
    return (await this.#table.query<Member>(partition(resource), { descending: true, limit: 1 })).items[0]
  }

  async size(resource: Hex): Promise<number> {
    return ((await this.#last(resource))?.index ?? -1) + 1
  }

  /** The root that the group had at `size`, if it has been that large. */
  async rootAt(resource: Hex, size: number): Promise<string | undefined> {
    return (await this.#table.get<Member>(memberKey(resource, size - 1)))?.root
  }

  async summary(resource: Hex): Promise<{ size: number; root: string; pages: string[] }> {
    const last = await this.#last(resource)
    if (!last) return { size: 0, root: '0', pages: [] }
    const full = Math.floor(last.index / PAGE_MEMBERS)
    const known = this.#fullPageRoots.get(resource)?.slice(0, full) ?? []
    const ends = Array.from(
      { length: full - known.length },
      (_, i) => (known.length + i + 1) * PAGE_MEMBERS - 1,
    )
    for (const end of await this.#table.getMany<Member>(ends.map((index) => memberKey(resource, index)))) {
      if (!end) throw outage('database')
      known.push(end.pageRoot)
    }
    this.#fullPageRoots.set(resource, known)
    return { size: last.index + 1, root: last.root, pages: [...known, last.pageRoot] }
  }

  /** Members never change, so only those who joined since the page was last read are fetched. */
  async page(resource: Hex, page: number): Promise<string[]> {
    const known = this.#pages.get(`${resource}/${page}`) ?? []
    if (known.length === PAGE_MEMBERS) return known
    const added = await this.#table.queryAll<Member>(partition(resource), {
      from: ordinal(page * PAGE_MEMBERS + known.length),
      to: ordinal((page + 1) * PAGE_MEMBERS - 1),
      only: '#index, #commitment',
    })
    const members = known.concat(
      unbroken(added, page * PAGE_MEMBERS + known.length).map(({ commitment }) => commitment),
    )
    this.#pages.set(`${resource}/${page}`, members)
    return members
  }

  /**
   * Adds `commitment` exactly once and gives its index. `start` is a size that the group had before the
   * commitment could have joined. Whoever writes an index has seen every member from `start` up to it, so
   * neither a rival nor a repeat after a crash can add it a second time.
   */
  join(resource: Hex, commitment: string, start: number): Promise<number> {
    return this.#withLock(resource, async () => {
      let tail = this.#tails.get(resource)
      if (!tail || tail.start > start || start - tail.start > PAGE_MEMBERS) {
        tail = { start: Math.max(0, start - 1), commitments: [], frontier: [] }
        await this.#catchUp(resource, tail)
        this.#tails.set(resource, tail)
      }
      for (let attempt = 0; attempt < JOIN_ATTEMPTS; attempt++) {
        const seen = tail.commitments.indexOf(commitment)
        if (seen >= 0) return tail.start + seen
        const member = nextMember(tail, commitment)
        if (await this.#table.put(memberKey(resource, member.index), member, ABSENT)) {
          extend(tail, member)
          return member.index
        }
        if (attempt > 0) await backOff(Math.min(attempt, 4))
        await this.#catchUp(resource, tail)
      }
      throw outage('database')
    })
  }

  async #catchUp(resource: Hex, tail: Tail): Promise<void> {
    const next = tail.start + tail.commitments.length
    const added = await this.#table.queryAll<Member>(partition(resource), { from: ordinal(next) })
    for (const member of unbroken(added, next)) extend(tail, member)
  }
}

/** A query is no snapshot: it may miss a member who joins while it runs, yet show the next. */
const unbroken = (members: Member[], first: number) => members.filter(({ index }, i) => index === first + i)

function extend(tail: Tail, { commitment, frontier }: Member): void {
  tail.commitments.push(commitment)
  tail.frontier = frontier
}

function nextMember(tail: Tail, commitment: string): Member {
  const index = tail.start + tail.commitments.length
  const { frontier, root, pageRoot } = append(tail.frontier.map(BigInt), index, BigInt(commitment))
  return { index, commitment, root: String(root), pageRoot: String(pageRoot), frontier: frontier.map(String) }
}
