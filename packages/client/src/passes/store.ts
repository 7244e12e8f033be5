import type { TicketProof } from '@postern/capabilities/abilities/pass'
import type { Pass } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { Purchase } from '../journal.ts'

type Maybe<T> = T | Promise<T>

/**
 * Where one seed's passes and tickets at one service are kept. Keys are safe as file names, and values are JSON.
 * It holds the keys of given tickets. All else can be made again from the seed.
 */
export interface PassStore {
  keys(): Maybe<string[]>
  get(key: string): Maybe<unknown>
  set(key: string, value: object): unknown
  /** Stores `value` only if the key is absent, in one step, and tells whether it did. Processes take tickets by this. */
  add(key: string, value: object): Maybe<boolean>
}

export function memoryPassStore(): PassStore {
  const values = new Map<string, object>()
  return {
    keys: () => [...values.keys()],
    get: (key) => values.get(key),
    set: (key, value) => values.set(key, value),
    add: (key, value) => !values.has(key) && Boolean(values.set(key, value)),
  }
}

/** All that a redemption needs but the record and the holder. */
export interface ProvenTicket {
  /** The ticket's number. */
  ticket: string
  /** The group's size when the proof was made. */
  size: number
  proof: TicketProof
  /** The one-time private key that the proof is for. */
  key: string
}

/** How a record came to be open. */
export interface OpenedByTicket {
  pass: Hex
  nullifier: string
  /** At least how many holders the ticket hid among. */
  groupSize: number
  /** The private key of its holder, if that is a given ticket's key and not the seed's holder for the record. */
  key?: string
}

/** A key is `<kind>.<id>`. A ticket's id is `<pass>.<round>.<position>`, or `<pass>.gift.<id>` for one that was received. */
interface Kinds {
  /** By pass: as it was last seen. */
  pass: { pass: Pass }
  /** By pass: how many members of its group were looked through for this seed. */
  searched: { size: number }
  /** By pass: how many of the seed's purchases were held against the list after the pass had ended. */
  final: { rounds: number }
  /** By `<pass>.<round>`: one purchase of the pass. Rounds count from 0. */
  round: { purchase: Purchase }
  /** By `<pass>.<round>`: the position that spending starts from, if it is not 0. */
  start: { position: number }
  /** By `<pass>.<page>`: a full page of the group that this seed is in. */
  page: { members: string[] }
  /** By ticket. */
  gift: ProvenTicket
  /** By ticket: the record that it was set aside for, or none if it was given away. */
  taken: { resource?: Hex }
  /** By ticket. A received ticket that is no good has no record. */
  spent: { resource?: Hex; given: boolean }
  /** By record. */
  opened: OpenedByTicket
}

const FORMAT = 1

/** A store by the kinds of thing in it. No two processes write different things under one key, but for `taken`. */
export class Facts {
  readonly #store: PassStore

  constructor(store: PassStore) {
    this.#store = store
  }

  /** Lists the store once, and gives the ids of any kind that start with a prefix. */
  async index(): Promise<(kind: keyof Kinds, prefix?: string) => string[]> {
    const keys = await this.#store.keys()
    return (kind, prefix = '') =>
      keys.filter((key) => key.startsWith(`${kind}.${prefix}`)).map((key) => key.slice(kind.length + 1))
  }

  async get<Kind extends keyof Kinds>(kind: Kind, id: string): Promise<Kinds[Kind] | undefined> {
    const stored = (await this.#store.get(`${kind}.${id}`)) as { format: number } | undefined | null
    if (!stored) return undefined
    const { format, ...value } = stored
    if (format === FORMAT) return value as Kinds[Kind]
    throw new PosternError(
      'InvalidConfiguration',
      'What is kept of your passes was written by a newer postern, or is damaged. Upgrade postern.',
    )
  }

  async set<Kind extends keyof Kinds>(kind: Kind, id: string, value: Kinds[Kind]): Promise<void> {
    // What a newer release wrote is refused, not replaced.
    await this.get(kind, id)
    await this.#store.set(`${kind}.${id}`, { format: FORMAT, ...value })
  }

  async add<Kind extends keyof Kinds>(kind: Kind, id: string, value: Kinds[Kind]): Promise<boolean> {
    return this.#store.add(`${kind}.${id}`, { format: FORMAT, ...value })
  }
}

/** A session's side of passes. Every call of a client shares it. */
export interface PassState {
  facts: Facts
  /** Strings from `connect` that are not in the store yet. */
  unread: string[]
  proveAhead: boolean
  /** The client's own signal, which outlives any one call's. */
  signal?: AbortSignal
  /** By pass: the proof of its next ticket, made or being made. */
  prepared: Map<Hex, { id: string; size: number; proven: Promise<ProvenTicket> }>
  /** By pass: when its proof is next looked at. */
  timers: Map<Hex, ReturnType<typeof setTimeout>>
  /** By `<pass>.<round>`: what is slow to derive from the seed. */
  derived: Map<string, object>
}
