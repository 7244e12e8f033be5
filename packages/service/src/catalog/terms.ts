import { createHash } from 'node:crypto'
import type { Listing } from '@postern/capabilities/reads'
import { BLOB_URI, type Json } from '@postern/capabilities/record'
import { isMap } from '@postern/capabilities/scalars'
import { type Posting, positionByName, positionByPrice } from '../store/postings.ts'

// Which lists of the search index a record is in. Stored postings depend on every rule here.

/** Each word or value costs a write, so a record is found by its first so many. */
const MAX_WORDS = 256
const MAX_VALUES = 64
const MAX_WORD_LENGTH = 64

/** Letters that Unicode does not take apart, as people type them without the right keyboard. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ı: 'i',
  ς: 'σ',
}

const fold = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/[ßæœøłđðþıς]/g, (letter) => PLAIN_LETTERS[letter] ?? letter)

/** In scripts that are written without spaces, each character counts as a word. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/gu

export const wordsOf = (text: string): string[] =>
  (
    fold(text)
      .replace(UNSPACED, ' $& ')
      .match(/[\p{L}\p{N}]+/gu) ?? []
  ).map((word) => word.slice(0, MAX_WORD_LENGTH).toWellFormed())

const digest = (...parts: string[]) =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 22)

export const lists = {
  all: 'all',
  schema: (schema: string) => `schema:${schema}`,
  owner: (owner: string) => `owner:${owner}`,
  word: (word: string) => `word:${word}`,
  value: (field: string, value: string) => `value:${digest(field.normalize('NFC'), fold(value).trim())}`,
  /** The one list that is ordered by name rather than by price. */
  catalogue: (schema: string, owner: string) => `catalogue:${digest(schema, owner)}`,
}

/** Every public scalar with its field's path. An array's elements share the array's path. */
function* scalars(value: Json, path: string): Generator<[path: string, text: string]> {
  if (Array.isArray(value)) for (const item of value) yield* scalars(item, path)
  else if (isMap(value)) {
    if (path && typeof value.uri === 'string' && value.uri.startsWith(BLOB_URI)) return
    for (const key of Object.keys(value).sort())
      yield* scalars(value[key] as Json, path ? `${path}.${key}` : key)
  } else if (value !== null) yield [path, String(value)]
}

/** The lists, ordered by price, that a record belongs in. A removed record is in none. */
export function listsOf(record: Listing): Set<string> {
  if (record.removed) return new Set()
  // Short values first, so that one long text cannot crowd out the title.
  const values = [...scalars(record.fields, '')].sort(([, a], [, b]) => a.length - b.length)
  const words = new Set([record.name, ...values.map(([, text]) => text)].flatMap(wordsOf))
  return new Set([
    lists.all,
    lists.schema(record.schema),
    lists.owner(record.owner),
    ...[...words].slice(0, MAX_WORDS).map(lists.word),
    ...values.slice(0, MAX_VALUES).map(([path, text]) => lists.value(path, text)),
  ])
}

export function postingsOf(record: Listing): Posting[] {
  if (record.removed) return []
  const position = positionByPrice(record)
  const byName = { list: lists.catalogue(record.schema, record.owner), position: positionByName(record) }
  return [byName, ...Array.from(listsOf(record), (list) => ({ list, position }))]
}
