import assert from 'node:assert/strict'
import { rm, writeFile } from 'node:fs/promises'
import { figure, under } from './figures.js'
import { digestOf, writeNoise } from './files.js'
import { commandFor, spawnStack, temporaryFolder } from './processes.js'

/** The time and the peak memory of one run of the command. */
export const costOf = (what, { ms, megabytes }) => [
  figure(what, ms / 1000, 's'),
  under(300, figure(what, megabytes, 'MB')),
]

/** A new stack, and a publisher on it whose command has registered `definition` as the schema `bench`. */
export async function publishing(keep, definition) {
  const [stack, { path }] = [keep(await spawnStack()), keep(await temporaryFolder())]
  const publisher = await commandFor(path('publisher'), stack)
  await writeFile(path('schema.json'), JSON.stringify(definition))
  await publisher('schema', 'register', 'bench', path('schema.json'))
  const upload = (name) => publisher('publish', 'upload', path(name), '-s', 'bench', '-p', '0.25usdc')
  return { stack, path, publisher, upload }
}

/** One file goes up in a field of `type`, is bought, and comes down the same. */
export async function roundTrip(keep, type, size) {
  const { stack, path, publisher, upload } = await publishing(keep, { film: { '@type': type } })
  await writeNoise(path('source'), size)
  const record = { name: 'film', fields: { film: { '@type': type, path: 'source' } } }
  await writeFile(path('records.json'), JSON.stringify(record))
  const up = await upload('records.json')
  const digest = await digestOf(path('source'))
  await rm(path('source'))

  const buyer = await commandFor(path('buyer'), stack)
  await stack.fund(buyer.address, 250_000n)
  const consume = (verb, ...flags) => buyer('consume', verb, publisher.did, 'film', '-s', 'bench', ...flags)
  await consume('purchase', '--yes')
  await consume('claim')
  const down = await consume('fetch', '-o', path('copy'))
  assert.equal(await digestOf(path('copy')), digest)
  return [...costOf('publish upload', up), ...costOf('consume fetch', down)]
}
