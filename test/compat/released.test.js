import { createHash } from 'node:crypto'
import { renameSync } from 'node:fs'
import { join } from 'node:path'
import { run } from '@postern/cli/run'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { scratch } from '../support/cli.js'
import { startStack } from '../support/stack.js'
import { testThatTheStoryIsHonoured } from './honoured.js'
import { releases } from './releases.js'
import { releasedSurface, unpack } from './stored.js'
import { cast } from './story.js'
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

  testThatTheStoryIsHonoured(() => world)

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
