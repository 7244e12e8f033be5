import { createHash } from 'node:crypto'
import { openWire } from '../../test/support/wire.js'
import { writeUnitsIn } from '../../test/support/write-units.js'
import { beside, faster, figure, under } from '../support/figures.js'
import { spawnStack } from '../support/processes.js'
import { countingService } from '../support/requests.js'
import { TRACK, tracks } from '../support/tracks.js'

export const title = 'write units and dollars for 100,000 records, scaled from 8,000'

const [MEASURED, SCALED] = [8000, 100_000]
/** On demand, in us-east-1. */
const DOLLARS_PER_UNIT = 0.625e-6
const NEW_TABLE_UNITS_PER_SECOND = 4000
const FUNCTION_SECONDS = 60
/** An item for each word, as commit 7a87dbb wrote it. */
const FORMER_UNITS_PER_TEXT = 162

/** 150 different words of 50,000, of which the nth is n times rarer than the first. */
function textAt(number) {
  const dice = createHash('shake256', { outputLength: 2048 }).update(`${number}`).digest()
  const words = new Set()
  for (let at = 0; words.size < 150; at += 4) {
    const rank = Math.floor(50_000 ** (dice.readUInt32BE(at) / 2 ** 32))
    words.add(((rank * 2654435761) % 36 ** 5).toString(36))
  }
  return { name: `text${number}`, fields: { text: [...words].join(' ') } }
}

const texts = (first, count) => Array.from({ length: count }, (_, i) => textAt(first + i))

async function unitsFor(keep, definition, recordsFrom) {
  const service = keep(await countingService(keep(await spawnStack())))
  const wire = await openWire(service.url)
  const { key, schema } = await wire.newPublisher(definition)
  const upload = (records) =>
    service.callsDuring(() => wire.call(key, 'publish/upload', { schema, price: '250000', records }))
  const alone = writeUnitsIn(await upload(recordsFrom(MEASURED, 1)))
  const batches = []
  for (let first = 0; first < MEASURED; first += 1000) batches.push(await upload(recordsFrom(first, 1000)))
  const calls = [...batches.flat(), ...(await service.callsDuring(service.runJob))]

  // By 100,000 a page of the index has been written three times, not two, and cleared away twice.
  const pages = writeUnitsIn(calls.filter(({ name }) => name === 'BatchWriteItem segment'))
  const units = ((writeUnitsIn(calls) + (5 / 2 - 1) * pages) * SCALED) / MEASURED
  return { alone, units, batch: Math.max(...batches.map(writeUnitsIn)) }
}

export async function measure(keep) {
  const rows = await unitsFor(keep, TRACK, tracks)
  const long = await unitsFor(keep, { text: { '@type': 'string' } }, texts)
  const perText = (what, units) =>
    faster(10, beside(what, units, 'units', ['7a87dbb', FORMER_UNITS_PER_TEXT]))
  return [
    ...Object.entries({ rows, 'texts of 150 words': long }).flatMap(([what, { units }]) => [
      figure(`100,000 ${what}`, units, 'units'),
      figure(`100,000 ${what}`, units * DOLLARS_PER_UNIT, 'dollars'),
    ]),
    perText('a text, among 100,000', long.units / SCALED),
    figure('a text that is uploaded alone', long.alone, 'units'),
    under(
      FUNCTION_SECONDS,
      figure('1,000 texts, on a new table', long.batch / NEW_TABLE_UNITS_PER_SECOND, 's'),
    ),
  ]
}
