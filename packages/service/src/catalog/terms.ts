import { hash } from 'node:crypto'
import { BLOB_URI, type Json } from '@postern/capabilities/record'
import { isMap } from '@postern/capabilities/scalars'
import { LRUCache } from 'lru-cache'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import { spanOf } from './dates.ts'
import { fold, wordsOf } from './words.ts'

// The terms that a record is found by. They sort, so a prefix, a range or an order is a run of them. Stored
// segments depend on every rule here.

const MAX_VALUE_LENGTH = 24
/** Besides the record's name, the fields whose words count most for relevance. */
const HEADINGS = /^(?:title|name)$/i
const LAST_MILLISECOND = 10 ** 14 - 1

const digest = (text: string) => hash('sha256', text, 'base64url').slice(0, 12)

const tags = new LRUCache<string, string>({ max: 1000, memoMethod: (name) => digest(name.normalize('NFC')) })
/** Stands for a name in terms, at a fixed length. */
const tag = (name: string) => tags.memo(name)

/** A number as text that sorts as the number does: its bits, with the order of the negative ones turned round. */
function sortable(number: number): string {
  const bytes = Buffer.allocUnsafe(8)
  bytes.writeDoubleBE(number + 0)
  return (number < 0 ? bytes.map((byte) => ~byte) : bytes.fill((bytes[0] as number) | 0x80, 0, 1)).toString(
    'hex',
  )
}

export const terms = {
  schema: (schema: string) => `s${tag(schema)}`,
  owner: (owner: string) => `o${owner}`,
  word: (word: string) => `w${word}`,
  heading: (word: string) => `h${word}`,
  /** Without `field`, what the terms of this value begin with in every field. */
  value(folded: string, field?: string) {
    const text = folded.trim()
    const value = text.length > MAX_VALUE_LENGTH ? `#${digest(text)}` : `=${text}`
    return `v${value}\u0000${field === undefined ? '' : tag(field)}`
  },
  number: (field: string, number: number) => `n${tag(field)}${sortable(number)}`,
  date: (field: string, milliseconds: number) => `d${tag(field)}${sortable(milliseconds)}`,
  /** The latest sorts first. */
  published: ({ published, time }: Pick<StoredRecord, 'published' | 'time'>) =>
    `t${String(LAST_MILLISECOND - (published ?? time * 1000)).padStart(14, '0')}`,
  /** One publisher's records under one schema sort by the UTF-8 bytes of their names. */
  name: (schema: string, owner: string, name: string) =>
    `c${tag(`${owner} ${schema}`)}${Buffer.from(name).toString('latin1')}`,
}

type Scalar = [path: string, value: string | number | boolean]

function collect(scalars: Scalar[], path: string, value: Json): void {
  if (Array.isArray(value)) for (const item of value) collect(scalars, path, item)
  else if (isMap(value)) {
    if (typeof value.uri === 'string' && value.uri.startsWith(BLOB_URI)) return
    for (const [key, item] of Object.entries(value)) collect(scalars, `${path}.${key}`, item as Json)
  } else if (value !== null) scalars.push([path, value])
}

/** The name, with no path, and every public scalar with its field's. An array's elements share the array's. */
export function scalarsOf({ name, fields }: Pick<StoredRecord, 'name' | 'fields'>): Scalar[] {
  const scalars: Scalar[] = [['', name]]
  for (const [field, value] of Object.entries(fields)) collect(scalars, field, value)
  return scalars
}

/** A removed record has none. */
export function termsOf(record: StoredRecord): Set<string> {
  if (record.removed) return new Set()
  const { schema, owner, name } = record
  const own = new Set([
    terms.schema(schema),
    terms.owner(owner),
    terms.name(schema, owner, name),
    terms.published(record),
  ])
  for (const [path, value] of scalarsOf(record)) {
    const folded = fold(String(value))
    const isHeading = path === '' || HEADINGS.test(path)
    for (const word of wordsOf(folded)) {
      own.add(terms.word(word))
      if (isHeading) own.add(terms.heading(word))
    }
    own.add(typeof value === 'number' ? terms.number(path, value) : terms.value(folded, path))
    const date = typeof value === 'string' && spanOf(value.trim())
    if (date) own.add(terms.date(path, date.first))
  }
  return own
}

/** The terms from `first` to `last`, both included. */
export type TermRange = [first: string, last: string]

export const exactly = (term: string): TermRange => [term, term]
export const startingWith = (start: string): TermRange => [start, `${start}\uffff`]

export const ALL_OWNERS = startingWith(terms.owner(''))
export const ALL_TIMES = startingWith('t')
