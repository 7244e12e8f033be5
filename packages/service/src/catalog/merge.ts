import type { Segment, Segments } from '../adapters/dynamodb/segments.ts'
import { resourceAt } from './places.ts'
import { byPlace, ENTRIES_PER_PAGE, type Entry, type Term, writeSegment } from './segment.ts'

// Every upload adds a segment, and a search looks into all of them. Merging those of a like size keeps them few,
// and rewrites an entry only a few times in its life.

const MERGE_FACTOR = 8
const SMALLEST_WEIGHT = 4096
/** A merge takes no further segment once it has this weight, and one of half of it is merged no more. */
const FULL_WEIGHT = 16 << 20
/** Outdated entries are swept out once they are this share of all. */
const OUTDATED_SHARE = 0.1

const sum = (segments: Segment[], key: 'weight' | 'entries' | 'outdates') =>
  segments.reduce((total, segment) => total + segment[key], 0)

const tierOf = ({ weight }: Segment) =>
  Math.max(0, Math.floor(Math.log(weight / SMALLEST_WEIGHT) / Math.log(MERGE_FACTOR)))

/** The lightest segments that are due to be merged, if together they weigh no more than `most`. */
function nextMerge(all: Segment[], most: number): Segment[] | undefined {
  const open = all.filter(({ weight }) => weight < FULL_WEIGHT / 2).sort((a, b) => a.weight - b.weight)
  for (const tier of new Set(open.map(tierOf))) {
    const group: Segment[] = []
    for (const segment of open.filter((one) => tierOf(one) === tier)) {
      group.push(segment)
      const weight = sum(group, 'weight')
      if (weight > most) return undefined
      if (group.length === MERGE_FACTOR || weight >= FULL_WEIGHT) return group
    }
  }
  return undefined
}

/** Does the merges that are due, of `most` weight in all, while `inTime` says so. */
export async function mergeDue(segments: Segments, most: number, inTime = () => true): Promise<void> {
  if (!nextMerge(await segments.list(), most)) return
  await segments.alone(async () => {
    for (let left = most; inTime(); ) {
      const group = nextMerge(await segments.settled(await segments.list()), left)
      if (!group) return
      await merge(segments, group, new Map())
      left -= sum(group, 'weight')
    }
  })
}

/** The newest version that is known of each resource that has had several. */
type Versions = Map<string, number>

const firstTermPage = ({ entries }: Segment) => 1 + Math.ceil(entries / ENTRIES_PER_PAGE)

const entriesOf = async (segments: Segments, segment: Segment) =>
  (await segments.pages<Entry[]>(segment, 1, firstTermPage(segment))).flat()

function learn(versions: Versions, entries: Entry[]): void {
  for (const [place, version] of entries)
    if (version > (versions.get(resourceAt(place)) ?? 1)) versions.set(resourceAt(place), version)
}

const isOutdated = (versions: Versions, [place, version]: Entry) =>
  version < (versions.get(resourceAt(place)) ?? 1)

/** Replaces `inputs` with one segment, in which each resource has only its newest entry. */
async function merge(segments: Segments, inputs: Segment[], versions: Versions): Promise<void> {
  const [entries, termPages] = await Promise.all([
    Promise.all(inputs.map((input) => entriesOf(segments, input))),
    Promise.all(inputs.map((input) => segments.pages<Term[]>(input, firstTermPage(input), input.pages))),
  ])
  const all = entries.flat()
  learn(versions, all)
  const kept = all
    .filter((entry) => !isOutdated(versions, entry))
    .sort(byPlace)
    .filter(([place], i, sorted) => place !== sorted[i - 1]?.[0])
  const numberOf = new Map(kept.map((entry, number) => [entry, number]))

  const numbers = new Map<string, number[]>()
  for (const [input, pages] of termPages.entries()) {
    const renumbered = (entries[input] as Entry[]).map((entry) => numberOf.get(entry) ?? -1)
    for (const [term, gaps] of pages.flat()) {
      const own = numbers.get(term) ?? []
      let number = 0
      for (const gap of gaps) {
        number += gap
        if (renumbered[number] !== -1) own.push(renumbered[number] as number)
      }
      if (own.length > 0) numbers.set(term, own)
    }
  }
  for (const own of numbers.values()) own.sort((a, b) => a - b)
  const outdates = Math.min(sum(inputs, 'outdates'), kept.filter(([, version]) => version > 1).length)
  await writeSegment(segments, { entries: kept, numbers, outdates }, inputs)
}

/**
 * Rewrites the segments that hold outdated entries, each of which costs searches a read of its record. Large
 * segments would otherwise keep them, since they are seldom merged. What time cuts short, the next run does.
 */
export async function sweep(segments: Segments, inTime: () => boolean): Promise<void> {
  const listed = await segments.list()
  if (sum(listed, 'outdates') <= OUTDATED_SHARE * sum(listed, 'entries')) return
  await segments.alone(async () => {
    const all = await segments.settled(await segments.list())
    const outdating = all.filter(({ outdates }) => outdates > 0)
    const versions: Versions = new Map()
    for (const segment of outdating) learn(versions, await entriesOf(segments, segment))
    for (const segment of all) {
      if (!(await entriesOf(segments, segment)).some((entry) => isOutdated(versions, entry))) continue
      await merge(segments, [segment], versions)
      if (!inTime()) return
    }
    for (const segment of outdating) await segments.markSwept(segment)
  })
}
