import { createHash } from 'node:crypto'
import { renameSync } from 'node:fs'
import { join } from 'node:path'
import { run } from '@postern/cli/run'
import { connect, walletOf } from '@postern/client'
import { jobOptions } from '@postern/functions/options'
import { Home } from '@postern/home/home'
import { createJobContext } from '@postern/service/context'
import { backfillPayers } from '@postern/service/payment/backfill'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { scratch } from '../support/cli.js'
import { startStack } from '../support/stack.js'
import { outcomeOf, paying } from '../support/x402.js'
import { testThatTheStoryIsHonoured } from './honoured.js'
import { releases } from './releases.js'
import { releasedSurface, unpack } from './stored.js'
import { cast, schema } from './story.js'
import { surfaceOf } from './surface.js'

describe.each(releases)('what %s stored', (commit) => {
  const files = scratch()
  let world
  beforeAll(async () => {
    unpack(commit, files)
    const stack = await startStack({ dir: files.path('data') })
    world = { run, folder: files.folder, stack, notes: JSON.parse(files.read('notes.json')) }
    // A pin is filed under the service's URL, and the service has another port today.
    for (const home of ['publisher', 'buyer'])
      renameSync(files.path(pinOf(home, world.notes.service)), files.path(pinOf(home, stack.url)))
  })
  afterAll(() => world.stack.stop().then(files.remove))

  const pinOf = (home, url) =>
    `homes/${home}/pins/${createHash('sha256').update(url).digest('hex').slice(0, 32)}.json`

  // This comes first, and runs only its own part of the job: the story's tests need the rest undone.
  test('a wallet that paid is not charged through x402, and lists its purchases once the job has run', async () => {
    const { stack, notes } = world
    const seed = await new Home({ POSTERN_HOME: files.path('homes/buyer') }).seed()
    const { consume } = await connect({ service: stack.url, seed })
    const { x402 } = await consume.entry({ owner: notes.owner, schema, name: 'high-water' })
    const get = async () => outcomeOf(paying(await walletOf(seed))(`${x402}/audio`))
    const before = await stack.balanceOf(notes.buyer.address)
    expect(await consume.restore()).toEqual({ purchases: [], complete: false })
    expect(await get()).toBe('503 ServiceUnavailable')

    await backfillPayers(createJobContext({ ...jobOptions(stack.settings), log() {} }), () => true)
    const { purchases, complete } = await consume.restore()
    expect([purchases.map(({ name }) => name).sort(), complete]).toEqual([
      ['high-water', 'low-tide', 'night-ferry'],
      true,
    ])
    expect(await get()).toBe("audio of High Water at O'Hare")
    expect(await stack.balanceOf(notes.buyer.address)).toBe(before)
  })

  async function alsoFinds(buyer) {
    const found = ({ records }) => records.map(({ name }) => name)
    expect(found(await buyer.json`consume search remast --sort relevance`)).toEqual(['low-tide'])
    const ranged = await buyer.json`consume list --where year>=2003 --where year<2004 --sort newest`
    expect(found(ranged)).toEqual(['high-water'])
    const { sizes } = await buyer.json`consume entry ${world.notes.owner} harbour -s ${schema}`
    expect(sizes.stems).toEqual({ min: 0, max: 10_000 })
  }

  testThatTheStoryIsHonoured(() => world, alsoFinds)

  test('a pin still binds', async () => {
    const path = pinOf('publisher', world.stack.url)
    const stored = JSON.parse(files.read(path))
    files.write(path, { ...stored, pin: { ...stored.pin, chainId: 1 } })
    const { publisher } = cast({ ...world, service: world.stack.url })
    expect(await publisher.error`publish list`).toMatchObject({ name: 'ServiceMismatch' })
  })

  test('every export, argument, route, flag, tool and error is still there, and nothing more is required', async () => {
    const released = releasedSurface(commit)
    const today = await surfaceOf({ ...world, checkout: root, load: (path) => import(join(root, path)) })
    const requirer = (line) => /^(.*) requires /.exec(line)?.[1]
    expect(released.filter((line) => !requirer(line) && !today.includes(line))).toEqual([])
    expect(today.filter((line) => released.includes(requirer(line)) && !released.includes(line))).toEqual([])
  })
})
