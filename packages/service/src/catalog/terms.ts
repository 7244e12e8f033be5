import { createHash } from 'node:crypto'
import type { Listing } from '@postern/capabilities/reads'
import { BLOB_URI, type Json } from '@postern/capabilities/record'
import { isMap } from '@postern/capabilities/scalars'
import { type Posting, placeByName, placeByPrice } from '../adapters/dynamodb/postings.ts'

// Which lists of the search index a record is in. Stored postings depend on every rule here.

/** Each word or value costs a write, so a record is found by so many at most. */
const MAX_WORDS = 1024
const MAX_VALUES = 128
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
    if (typeof value.uri === 'string' && value.uri.startsWith(BLOB_URI)) return
    for (const key of Object.keys(value).sort()) yield* scalars(value[key] as Json, `${path}.${key}`)
  } else if (value !== null) yield [path, String(value)]
}

/** Up to `most` distinct items, one from each group in turn, so that a long group crowds out no other. */
function fairShare(groups: string[][], most: number): string[] {
  const ranked = groups.flatMap((group) => [...new Set(group)].map((item, rank) => ({ item, rank })))
  return [...new Set(ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item))].slice(0, most)
}

/** The lists, ordered by price, that a record belongs in. A removed record is in none. */
export function listsOf(record: Listing): Set<string> {
  if (record.removed) return new Set()
  const fields = Object.keys(record.fields)
    .sort()
    .map((field) => [...scalars(record.fields[field] as Json, field)])
  const words = [wordsOf(record.name), ...fields.map((field) => field.flatMap(([, text]) => wordsOf(text)))]
  const values = fields.map((field) => field.map(([path, text]) => lists.value(path, text)))
  return new Set([
    lists.all,
    lists.schema(record.schema),
    lists.owner(record.owner),
    ...fairShare(words, MAX_WORDS).map(lists.word),
    ...fairShare(values, MAX_VALUES),
  ])
}

export function postingsOf(record: Listing): Posting[] {
  if (record.removed) return []
  const { schema, owner, version } = record
  const place = placeByPrice(record)
  const byName = { list: lists.catalogue(schema, owner), place: placeByName(record), version }
  return [byName, ...Array.from(listsOf(record), (list) => ({ list, place, version }))]
}
