import { afterAll, beforeAll, expect, test } from 'vitest'
import { cutRedemptions } from '../support/cut-redemptions.js'
import { buyPass, offerPass, proveTicket } from '../support/passes.js'
import { hurryRetries } from '../support/purchases.js'
import { startStack } from '../support/stack.js'
import { openWire } from '../support/wire.js'

const world = {}
let prepared
beforeAll(async () => {
  const stack = await startStack()
  const wire = await openWire(stack.url)
  Object.assign(world, { stack, wire })
  const publisher = await wire.newPublisher()
  const pass = await offerPass(wire, publisher, 'two', { tickets: 2 })
  const buyer = await buyPass(stack, wire, pass)
  prepared = {
    records: [await wire.publish(publisher, 'one'), await wire.publish(publisher, 'two')],
    ticket: await proveTicket(wire, buyer, pass, 0),
    rival: await proveTicket(wire, buyer, pass, 1),
  }
  return hurryRetries()
})
afterAll(() => world.stack.stop())

const CUTS = [
  { fails: 'process', when: 'before' },
  { fails: 'process', when: 'after' },
  { fails: 'call', when: 'before' },
  { fails: 'call', when: 'after' },
  { fails: 'answer', when: 'after' },
].flatMap((cut) =>
  ['retry', 'elsewhere', 'reader', 'rival'].map((by) => ({ ...cut, by, writesOnly: by !== 'retry' })),
)

test.each(CUTS)(
  'a ticket opens one record when the $fails is lost $when a call, and $by follows',
  async (how) => {
    expect(await cutRedemptions(world, how, prepared)).toEqual(
      expect.arrayContaining(['PutItem tickets #1', 'PutItem holder #1', 'UpdateItem tickets #1']),
    )
  },
)
