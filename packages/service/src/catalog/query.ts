import { PosternError, quote } from '@postern/capabilities/errors'
import type { Operator } from '@postern/capabilities/filters'
import type { ParamsOf } from '@postern/capabilities/reads'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import { spanOf } from './dates.ts'
import { placeByName, placeByPrice, priceBounds } from './places.ts'
import { exactly, scalarsOf, startingWith, type TermRange, terms, termsOf } from './terms.ts'
import { closedUp, fold, formsOf, pairsOf, type Token, tokensOf } from './words.ts'

export interface Filter {
  operator: Operator
  field: string
  value: string
}

export interface Query extends Omit<ParamsOf<'records'>, 'cursor' | 'limit'> {
  filters: Filter[]
}

/** Holds for a record that has a term in any of these ranges. */
export type Clause = TermRange[]

/** A query in the index's terms. Segments and records are held against the same one. */
export interface Plan {
  order: 'name' | 'price' | 'newest' | 'relevance'
  /** All must hold. */
  clauses: Clause[]
  /** Unspaced text that must occur as it is. The index knows only its pairs of characters. */
  phrases: string[]
  /** For relevance. A score depends on the record alone, so that paging is not upset by others. */
  merits: { clause: Clause; points: number }[]
  prices: { from: string; to: string }
  /** What the terms begin with that give the order by name. */
  names: string
}

const POINTS = { wholeValue: 4, inHeading: 2, asTyped: 1 }
const SCORED_WORDS = 12
export const MAX_SCORE = POINTS.wholeValue + SCORED_WORDS * (POINTS.inHeading + POINTS.asTyped)

export function planOf(query: Query): Plan {
  const { q = '', schema, owner, minPrice, maxPrice, filters } = query
  const folded = fold(q)
  const tokens = tokensOf(folded)
  const wordClauses = (term: (word: string) => string) =>
    tokens.flatMap((token, i) => clausesOf(token, term, query.prefix === 'true' && i === tokens.length - 1))
  const narrowed = q.trim() || filters.length > 0 || minPrice || maxPrice
  const order = query.sort ?? (schema && owner && !narrowed ? 'name' : 'price')
  const scored = (clauses: Clause[], points: number) =>
    clauses.slice(0, SCORED_WORDS).map((clause) => ({ clause, points }))
  const asTyped = tokens.map(({ text }) => [exactly(terms.word(text))])

  return {
    order,
    clauses: [
      // Nothing but punctuation finds nothing.
      ...(q.trim() && tokens.length === 0 ? [[]] : wordClauses(terms.word)),
      ...filters.filter(({ operator }) => operator === 'field').map(equalTo),
      ...boundedFields(filters),
      ...(owner ? [[exactly(terms.owner(owner))]] : []),
      ...(schema ? [[exactly(terms.schema(schema))]] : []),
    ],
    phrases: tokens.filter(({ unspaced }) => unspaced).map(({ text }) => text),
    merits:
      order === 'relevance' && tokens.length > 0
        ? [
            { clause: [startingWith(terms.value(folded))], points: POINTS.wholeValue },
            ...scored(wordClauses(terms.heading), POINTS.inHeading),
            ...scored(asTyped, POINTS.asTyped),
          ]
        : [],
    prices: priceBounds(minPrice, maxPrice),
    names: schema && owner ? terms.name(schema, owner, '') : '',
  }
}

function clausesOf({ text, parts, unspaced }: Token, term: (word: string) => string, unfinished: boolean) {
  if (unspaced)
    return (parts.length > 1 ? pairsOf(parts) : parts).map((word): Clause => [exactly(term(word))])
  const spellings = (word: string, open: boolean): Clause => [
    ...formsOf(word).map((form) => exactly(term(form))),
    ...(open ? [startingWith(term(word))] : []),
  ]
  const whole = spellings(text, unfinished)
  if (parts.length === 1) return [whole]
  // "O'Hare" is "ohare", or else both "o" and "hare".
  return parts.map((part, i) => [...whole, ...spellings(part, unfinished && i === parts.length - 1)])
}

export function numberIn(text: string): number | undefined {
  const number = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : Number.NaN
  return Number.isFinite(number) ? number : undefined
}

function equalTo({ field, value }: Filter): Clause {
  const number = numberIn(value)
  const asText = exactly(terms.value(fold(value), field))
  return number === undefined ? [asText] : [asText, exactly(terms.number(field, number))]
}

/** A clause for each field with bounds, so that in an array one element has to meet them all. */
function boundedFields(filters: Filter[]): Clause[] {
  const bounds = filters.filter(({ operator }) => operator !== 'field')
  const wrong = bounds.find(({ value }) => numberIn(value) === undefined && !spanOf(value.trim()))
  if (wrong) {
    throw new PosternError(
      'InvalidArguments',
      `The bound ${quote(wrong.value)} on ${quote(wrong.field)} is neither a number nor an ISO date. Write it as 1990, 2.5 or 2024-03-01.`,
    )
  }
  return [...new Set(bounds.map(({ field }) => field))].map((field) => {
    const own = bounds.filter((bound) => bound.field === field)
    // 1990 is both a number and a year.
    const clause = [
      rangeWithin(own, terms.number, (text) => {
        const number = numberIn(text)
        return number === undefined ? undefined : { first: number, last: number }
      }),
      rangeWithin(own, terms.date, (text) => spanOf(text.trim())),
    ].filter((range) => range !== undefined)
    if (clause.length > 0) return clause
    throw new PosternError(
      'InvalidArguments',
      `The bounds on ${quote(field)} mix a number and a date. Give one kind.`,
    )
  })
}

/** The terms that meet all of one field's bounds; nothing if `read` cannot read one of them. */
function rangeWithin(
  bounds: Filter[],
  term: (field: string, value: number) => string,
  read: (text: string) => { first: number; last: number } | undefined,
): TermRange | undefined {
  const [firsts, lasts]: [string[], string[]] = [[], []]
  for (const { operator, field, value } of bounds) {
    const span = read(value)
    if (!span) return undefined
    firsts.push(term(field, Number.NEGATIVE_INFINITY))
    lasts.push(term(field, Number.POSITIVE_INFINITY))
    if (operator === 'min') firsts.push(term(field, span.first))
    else if (operator === 'max') lasts.push(term(field, span.last))
    else if (operator === 'above') firsts.push(justAfter(term(field, span.last)))
    else lasts.push(justBefore(term(field, span.first)))
  }
  return [firsts.sort().at(-1) as string, lasts.sort()[0] as string]
}

const justAfter = (term: string) => `${term}\u0000`
const justBefore = (term: string) =>
  `${term.slice(0, -1)}${String.fromCharCode(term.charCodeAt(term.length - 1) - 1)}\uffff`

/** What a place by relevance begins with. The highest score sorts first. */
export const rankOf = (score: number): string => `r${String(MAX_SCORE - score).padStart(2, '0')}`

/** Where the record belongs among the results, if it is one. */
export function placeOf(plan: Plan, record: StoredRecord): string | undefined {
  const place = placeByPrice(record)
  if (record.removed || place < plan.prices.from || place > plan.prices.to) return undefined
  const own = termsOf(record)
  const holds = (clause: Clause) =>
    clause.some(([first, last]) =>
      first === last ? own.has(first) : [...own].some((term) => term >= first && term <= last),
    )
  if (!plan.clauses.every(holds) || !hasPhrases(record, plan.phrases)) return undefined
  if (plan.order === 'name') return placeByName(record)
  if (plan.order === 'price') return place
  if (plan.order === 'newest') return `${terms.published(record)} ${place}`
  const score = plan.merits.reduce((sum, { clause, points }) => sum + (holds(clause) ? points : 0), 0)
  return `${rankOf(score)} ${place}`
}

function hasPhrases(record: StoredRecord, phrases: string[]): boolean {
  if (phrases.length === 0) return true
  const texts = scalarsOf(record).map(([, value]) => closedUp(fold(String(value))))
  return phrases.every((phrase) => texts.some((text) => text.includes(phrase)))
}

const PLACES = { name: /^/, price: /^\d{3,} /, newest: /^t\d{14} /, relevance: /^r\d\d / }

/** Whether `place` could be from a search in the plan's order. */
export const isPlaceIn = ({ order }: Plan, place: string): boolean => PLACES[order].test(place)
