import { innerPlace, nameAt, past } from './places.ts'
import { MAX_SCORE, type Plan, rankOf } from './query.ts'
import type { SegmentReader } from './segment-reader.ts'
import { ALL_TIMES, startingWith } from './terms.ts'

/** The rest are left to the check of each record. */
const MAX_CLAUSES_READ = 24

/** Gives a segment's next `count` places after `last`. */
export type Candidates = (last: string | undefined, count: number) => Promise<string[]>

/** Entries of one rank, by number. Within a rank, places are in the order of price. */
type Run = { rank: string; numbers: Iterable<number> }

/** What one segment suggests for a plan, in the plan's order. */
export async function candidatesIn(reader: SegmentReader, plan: Plan): Promise<Candidates> {
  const [clauses, merits, start, end] = await Promise.all([
    Promise.all(plan.clauses.slice(0, MAX_CLAUSES_READ).map((clause) => reader.having(clause))),
    Promise.all(plan.merits.map(({ clause }) => reader.having(clause))),
    reader.countBefore(plan.prices.from),
    reader.countBefore(plan.prices.to),
  ])
  const [matches = new Uint8Array(reader.entries).fill(1), ...others] = clauses
  matches.fill(0, 0, start).fill(0, end)
  for (const other of others) keepCommon(matches, other)
  if (!matches.includes(1)) return async () => []

  async function* runsFrom(rank: string | undefined): AsyncGenerator<Run[]> {
    if (plan.order === 'price') yield [{ rank: '', numbers: marked(matches, 1) }]
    else if (plan.order === 'relevance') {
      const scores = scoresOf(matches, merits, plan)
      const runs = Array.from({ length: MAX_SCORE + 1 }, (_, i) => ({
        rank: rankOf(MAX_SCORE - i),
        numbers: marked(scores, 1 + MAX_SCORE - i),
      }))
      yield runs.filter((run) => run.rank >= (rank ?? ''))
    } else {
      const [first, last] = plan.order === 'name' ? startingWith(plan.names) : ALL_TIMES
      for (const read of reader.pagesOf([rank ?? first, last]))
        yield (await read()).map(([rank, gaps]) => ({ rank, numbers: among(matches, gaps) }))
    }
  }

  return async (last, count) => {
    const from = last === undefined ? undefined : await positionOf(reader, plan, last)
    const found: { rank: string; number: number }[] = []
    taking: for await (const runs of runsFrom(from?.rank)) {
      for (const { rank, numbers } of runs) {
        for (const number of numbers) {
          if (rank === from?.rank && number < from.number) continue
          if (found.push({ rank, number }) === count) break taking
        }
      }
    }
    return Promise.all(
      found.map(async ({ rank, number }) => {
        const place = await reader.placeOf(number)
        return plan.order === 'price' ? place : plan.order === 'name' ? innerPlace(place) : `${rank} ${place}`
      }),
    )
  }
}

/** The rank of the place `last`, and the first number in that rank that comes after it. */
async function positionOf(reader: SegmentReader, { order, names }: Plan, last: string) {
  if (order === 'price') return { rank: '', number: await reader.countBefore(past(last)) }
  if (order === 'name')
    return { rank: names + Buffer.from(nameAt(last)).toString('latin1'), number: reader.entries }
  return { rank: last.slice(0, last.indexOf(' ')), number: await reader.countBefore(past(innerPlace(last))) }
}

function keepCommon(marks: Uint8Array, other: Uint8Array): void {
  for (let i = 0; i < marks.length; i++) marks[i] = (marks[i] as number) & (other[i] as number)
}

/** By number, one more than the score of each match, and 0 for the rest. */
function scoresOf(matches: Uint8Array, merits: Uint8Array[], plan: Plan): Uint8Array {
  const scores = matches.slice()
  for (const [merit, { points }] of plan.merits.entries()) {
    const marks = merits[merit] as Uint8Array
    for (let i = 0; i < scores.length; i++)
      if (marks[i] && matches[i]) scores[i] = (scores[i] as number) + points
  }
  return scores
}

function* marked(marks: Uint8Array, value: number): Generator<number> {
  // A Buffer searches with memchr, many times faster than a plain array of bytes.
  const bytes = Buffer.from(marks.buffer, marks.byteOffset, marks.length)
  for (let i = bytes.indexOf(value); i >= 0; i = bytes.indexOf(value, i + 1)) yield i
}

function* among(matches: Uint8Array, gaps: number[]): Generator<number> {
  for (let i = 0, number = 0; i < gaps.length; i++) {
    number += gaps[i] as number
    if (matches[number]) yield number
  }
}
