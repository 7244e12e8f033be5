import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cutClaims, cutPurchases, cutUploads, IMPATIENT, prepareClaim } from '../support/cut-scenarios.js'
import { cutX402 } from '../support/cut-x402.js'
import { hurryRetries } from '../support/purchases.js'
import { startStack } from '../support/stack.js'
import { openWire } from '../support/wire.js'

const world = {}
beforeAll(async () => {
  world.stack = await startStack({ settings: IMPATIENT })
  world.wire = await openWire(world.stack.url)
  return hurryRetries()
})
afterAll(() => world.stack.stop())

// test/soak/cuts.test.js runs every other combination.
const CUTS = [{ fails: 'process', when: 'after', by: 'job' }]
const TITLE = 'the $fails is lost $when a call, and a $by follows'

describe('a purchase is paid once and joins the group, or is not paid', { timeout: 600_000 }, () => {
  test.each(CUTS)(TITLE, async (how) => {
    const proveAfter = how.fails === 'process' && how.by === 'job' ? 'eth_sendRawTransaction #1' : undefined
    const cuts = await cutPurchases(world, how, { proveAfter })
    expect(cuts).toEqual(
      expect.arrayContaining(['PutItem purchase #4', 'eth_sendRawTransaction #1', 'PutItem group #1']),
    )
  })
})

test('a purchase through x402 is paid once and served when the process dies after a write', async () => {
  const cuts = await cutX402(world, { fails: 'process', when: 'after', by: 'retry', writesOnly: true })
  expect(cuts).toEqual(
    expect.arrayContaining(['PutItem nonce #1', 'eth_sendRawTransaction #1', 'PutItem purchase #4']),
  )
}, 600_000)

describe('a claim goes to its holder and to no other', () => {
  let claim
  beforeAll(async () => {
    claim = await prepareClaim(world)
  })
  test.each(CUTS.map((how) => ({ ...how, by: 'retry' })))(TITLE, async (how) => {
    expect(await cutClaims(world, how, claim)).toEqual(
      expect.arrayContaining(['PutItem nullifier #1', 'PutItem holder #1']),
    )
  })
})

describe('an upload is whole or absent', { timeout: 600_000 }, () => {
  test.each(CUTS)(TITLE, async (how) => {
    const cuts = await cutUploads(world, how)
    expect(cuts).toEqual(expect.arrayContaining(['PutItem heads #1', 'POST postern-content uploadId #1']))
  })
})
