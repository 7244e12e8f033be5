import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { openAsBlob } from 'node:fs'
import { rm } from 'node:fs/promises'
import { connect, createSeed } from 'postern'
import { beside, figure, share, under } from '../support/figures.js'
import { GIGABYTE, writeNoise } from '../support/files.js'
import { program, spawnServer, spawnStack, temporaryFolder, watched } from '../support/processes.js'
import { interleaved } from '../support/sampling.js'

export const title = 'downloading 1 GB, with its digest checked'

function hashing() {
  const [hash, chunk, start] = [createHash('sha256'), Buffer.alloc(2 ** 16), performance.now()]
  for (let size = 0; size < GIGABYTE; size += chunk.length) hash.update(chunk)
  return GIGABYTE / (performance.now() - start) / 1000
}

export async function measure(keep) {
  const [{ url: service }, folder] = [keep(await spawnStack()), keep(await temporaryFolder())]
  const [source, copy] = [folder.path('source'), folder.path('copy')]
  await writeNoise(source, GIGABYTE)
  const publisher = await connect({ service, seed: createSeed() })
  await publisher.schemas.register('films', { film: { '@type': 'handle' } })
  const records = [{ name: 'film', fields: { film: await openAsBlob(source) } }]
  await publisher.publish.upload({ schema: 'films', price: 0n, records })
  const { url: mirror } = keep(await spawnServer('file-server', source))
  const { resource } = await publisher.publish.entry({ schema: 'films', name: 'film' })

  let peak = 0
  async function speedOf(task) {
    const input = JSON.stringify({ service, resource, ...task })
    const { stdout, megabytes } = await watched([program('download')], { input })
    const { ms, size } = JSON.parse(stdout)
    assert.equal(size, GIGABYTE)
    await rm(copy, { force: true })
    if (!task.url) peak = Math.max(peak, megabytes)
    return size / ms / 1000
  }
  const plain = async (task) =>
    speedOf({ ...task, url: (await publisher.invoke('content/fetch', { resource, field: 'film' })).url })

  const speeds = await interleaved(
    { rounds: 5, warmUp: 1 },
    {
      saved: () => speedOf({ path: copy }),
      plainSaved: () => plain({ path: copy }),
      streamed: () => speedOf({}),
      plainStreamed: () => plain({}),
      fast: () => speedOf({ mirror }),
      plainFast: () => speedOf({ url: mirror }),
      hashing,
    },
  )
  return [
    share(0.8, beside('into a file', speeds.saved, 'MB/s', ['a plain GET', speeds.plainSaved])),
    share(
      0.8,
      beside('as a stream, thrown away', speeds.streamed, 'MB/s', ['a plain GET', speeds.plainStreamed]),
    ),
    share(
      0.8,
      beside('as a stream, from a bare file server', speeds.fast, 'MB/s', ['a plain GET', speeds.plainFast]),
    ),
    figure('SHA-256 alone', speeds.hashing, 'MB/s'),
    under(200, figure('the most memory in any run', peak, 'MB')),
  ]
}
