import assert from 'node:assert/strict'
import { writeFile } from 'node:fs/promises'
import { costOf, publishing } from '../support/round-trip.js'
import { TRACK, tracks } from '../support/tracks.js'

export const title = 'a CSV of 100,000 rows, published twice through the command'

const ROWS = 100_000

export async function measure(keep) {
  const { path, upload } = await publishing(keep, TRACK)
  const lines = tracks(0, ROWS).map(({ name, fields }) => [name, ...Object.values(fields)].join(','))
  await writeFile(path('tracks.csv'), [['name', ...Object.keys(TRACK)].join(','), ...lines, ''].join('\n'))

  const first = await upload('tracks.csv')
  assert.match(first.stdout, new RegExp(`^${ROWS} added, 0 changed, 0 unchanged`, 'm'))
  const second = await upload('tracks.csv')
  assert.match(second.stdout, new RegExp(`^0 added, 0 changed, ${ROWS} unchanged`, 'm'))
  return [...costOf('the first run', first), ...costOf('the second run', second)]
}
