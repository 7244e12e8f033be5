import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { testThatTheStoryIsHonoured } from '../compat/honoured.js'
import { checkOut, releases, runIn } from '../compat/releases.js'
import { tellStory } from '../compat/story.js'
import { scratch } from '../support/cli.js'
import { startStack } from '../support/stack.js'

describe.each(releases)("the client of %s, against today's service", (commit) => {
  const files = scratch()
  let world
  beforeAll(async () => {
    const checkout = checkOut(commit)
    const stack = await startStack()
    world = { checkout, run: runIn(checkout), folder: files.folder, scratch: files.path('files'), stack }
    world.notes = await tellStory(world)
  })
  afterAll(() => world.stack.stop().then(files.remove))

  testThatTheStoryIsHonoured(() => world)

  test('its SDK uploads in several parts, and buys that', async () => {
    const { checkout, stack } = world
    const { connect, createSeed, walletOf } = await import(pathToFileURL(join(checkout, 'dist/lib/index.js')))
    const [seed, body] = [createSeed(), randomBytes(9 << 20)]
    const publisher = await connect({ service: stack.url, seed: createSeed() })
    await publisher.schemas.register('large.v1', { body: { '@type': 'handle' } })
    const upload = () =>
      publisher.publish.upload({
        schema: 'large.v1',
        price: 1000n,
        records: [{ name: 'a', fields: { body } }],
      })
    await upload()
    expect(await upload()).toMatchObject({ unchanged: 1 })
    await stack.fund((await walletOf(seed)).address, 1000n)
    const buyer = await connect({ service: stack.url, seed })
    const record = { owner: publisher.did, schema: 'large.v1', name: 'a' }
    expect(body.equals(await (await buyer.consume.buy(record, { maxPrice: 1000n })).bytes())).toBe(true)
  })
})
