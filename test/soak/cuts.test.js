import { afterAll, beforeAll, expect, test } from 'vitest'
import { cutClaims, cutPurchases, cutUploads, IMPATIENT, prepareClaim } from '../support/cut-scenarios.js'
import { cutX402 } from '../support/cut-x402.js'
import { hurryRetries } from '../support/purchases.js'
import { startStack } from '../support/stack.js'
import { openWire } from '../support/wire.js'

const world = {}
let claim
beforeAll(async () => {
  world.stack = await startStack({ settings: IMPATIENT })
  world.wire = await openWire(world.stack.url)
  claim = await prepareClaim(world)
  return hurryRetries()
})
afterAll(() => world.stack.stop())

// What test/payment/faults.test.js leaves out. To die before a call is to die after the one before it, so with the
// first of these each crash has both ways to recover. In the rest the process goes on past the call that failed.
const CUTS = [
  { fails: 'process', when: 'before', by: 'retry' },
  { fails: 'answer', when: 'after', by: 'retry', writesOnly: true },
  { fails: 'call', when: 'before', by: 'retry' },
  { fails: 'call', when: 'before', by: 'job' },
  { fails: 'call', when: 'after', by: 'retry' },
  { fails: 'call', when: 'after', by: 'job' },
  { fails: 'answer', when: 'after', by: 'job' },
]
const TITLE = 'the $fails is lost $when a call, and a $by follows'

test.each(CUTS)(`a purchase is paid once or not at all when ${TITLE}`, async (how) => {
  expect(await cutPurchases(world, how, { proveAfter: 'PutItem group #1' })).toContain('PutItem purchase #4')
})

test.each([
  { fails: 'process', when: 'before', by: 'retry' },
  { fails: 'process', when: 'after', by: 'job' },
  { fails: 'call', when: 'after', by: 'job' },
])(`a selfPay purchase is paid once or not at all when ${TITLE}`, async (how) => {
  expect(await cutPurchases(world, how, { selfPay: true })).toContain('PutItem purchase #3')
})

test.each([...CUTS, { fails: 'process', when: 'after', by: 'job' }])(
  `a purchase through x402 is paid once and served when ${TITLE}`,
  async (how) => {
    expect(await cutX402(world, how)).toContain('PutItem purchase #4')
  },
)

test.each(CUTS.filter(({ by }) => by === 'retry'))(
  `a claim goes to its holder when ${TITLE}`,
  async (how) => {
    expect(await cutClaims(world, how, claim)).toContain('PutItem holder #1')
  },
)

test.each(CUTS)(`an upload is whole or absent when ${TITLE}`, async (how) => {
  expect(await cutUploads(world, how)).toContain('PutItem heads #1')
})
