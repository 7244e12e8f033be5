import assert from 'node:assert/strict'
import { resourceId } from '@postern/capabilities/ids'
import { ed25519 } from '@ucanto/principal'
import { startService } from '../../test/support/stack.js'
import { openWire } from '../../test/support/wire.js'
import { beside, within } from '../support/figures.js'
import { countingService, timedCall } from '../support/requests.js'
import { interleaved, timed } from '../support/sampling.js'
import { seededStack } from '../support/seeds.js'
import { TRACK, trackAt, tracks } from '../support/tracks.js'

export const title = 'adding, reading and searching at 100,000 records'

const price = '250000'
const PAGE = 20

async function seedCatalogue(stack, size) {
  const wire = await openWire(stack.url)
  const { key, schema } = await wire.newPublisher(TRACK)
  for (let first = 0; first < size; first += 1000)
    await wire.call(key, 'publish/upload', { schema, price, records: tracks(first, 1000) })
  const service = await startService(stack.settings)
  await service.runJob().finally(service.stop)
  return { key: ed25519.format(key), schema }
}

/** Each task does its work through the service at `url`, inside `watch`, and gives what that gives. */
async function tasksOn({ seeded }, size, url, watch) {
  const [wire, key, { schema }] = [await openWire(url), ed25519.parse(seeded.key), seeded]
  const read = (path, check) => watch(() => timed(async () => check(await wire.get(path))))
  const search = (query, least) =>
    read(`/records?limit=${PAGE}&${query}`, ({ records }) => assert(records.length >= least))
  const anyNumber = () => Math.floor(Math.random() * size)

  return {
    'reading one'() {
      const { name } = trackAt(anyNumber())
      const id = resourceId({ owner: key.did(), schema, name })
      return read(`/resources/${id}`, (entry) => assert.equal(entry.name, name))
    },
    'search for a common word': () => search('q=river', PAGE),
    'search for a rare word': () => search(`q=${trackAt(anyNumber()).fields.artist}`, PAGE),
    'search for a rare and a common word'() {
      const { artist, title } = trackAt(anyNumber()).fields
      return search(`q=${artist}+${title.split(' ')[0]}`, 1)
    },
    'search for two common words': () => search('q=quiet+river', 1),
    'search for a prefix': () => search('q=harb&prefix=true', PAGE),
    'search for a prefix of every name': () => search('q=tra&prefix=true', PAGE),
    'search for a narrow range': () => search('min.year=1990&max.year=1992', PAGE),
    'search for a word and a wide range': () => search('q=river&min.year=1990', PAGE),
    'search by newest': () => search('q=river&sort=newest', PAGE),
    'search by relevance': () => search('q=river&sort=relevance', PAGE),
    // Last, since what it removes again stays in the index until the job runs.
    async 'adding 100 records'() {
      const records = tracks(size + 100 * Math.floor(Math.random() * 1e9), 100)
      const upload = wire.invocation(key, 'publish/upload', { schema, price, records })
      const cost = await watch(() => timedCall(url, upload))
      // So that the small catalogue stays small.
      await wire.call(key, 'publish/remove', { schema, names: records.map(({ name }) => name) })
      return cost
    },
  }
}

async function catalogueOf(keep, size) {
  const stack = await seededStack(keep, `segments-${size}`, (stack) => seedCatalogue(stack, size))
  const counting = keep(await countingService(stack))
  return {
    /** With no page of the index in memory. The first read leaves the instance's own start out. */
    async firstSearch() {
      const service = await startService(stack.settings)
      const wire = await openWire(service.url)
      await wire.get('/schemas')
      const path = `/records?limit=${PAGE}&q=harb&prefix=true&min.year=1990&sort=newest`
      return (await timed(() => wire.get(path)).finally(service.stop)).ms
    },
    ms: await tasksOn(stack, size, stack.url, async (run) => (await run()).ms),
    requests: await tasksOn(
      stack,
      size,
      counting.url,
      async (run) => (await counting.callsDuring(run)).length,
    ),
  }
}

export async function measure(keep) {
  const [few, many] = [await catalogueOf(keep, 1000), await catalogueOf(keep, 100_000)]
  const first = await interleaved(
    { rounds: 7, warmUp: 1 },
    { small: few.firstSearch, large: many.firstSearch },
  )
  const figures = [beside("a new instance's first search", first.large, 'ms', ['1,000 records', first.small])]
  for (const task of Object.keys(few.ms)) {
    const rounds = { ms: task.startsWith('adding') ? 11 : 51, requests: 3 }
    for (const unit of ['ms', 'requests']) {
      const samplers = { small: few[unit][task], large: many[unit][task] }
      const { small, large } = await interleaved({ rounds: rounds[unit], warmUp: 2 }, samplers)
      figures.push(within(2, beside(task, large, unit, ['1,000 records', small])))
    }
  }
  return figures
}
