// One story, told in order, so that each proof serves several tests.
import { BatchWriteItemCommand } from '@aws-sdk/client-dynamodb'
import { marshall } from '@aws-sdk/util-dynamodb'
import { connect } from '@postern/client'
import { memoryPassStore } from '@postern/client/passes/store'
import { toHex } from 'viem'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { person, refused } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

const schema = 'notes.v1'
const PRICE = 100_000n
const PASS_PRICE = 300_000n
const maxPrice = PASS_PRICE

let stack
let publisher
let pass
let holder
let given
const passStore = memoryPassStore()
const named = (name) => ({ owner: publisher.did, schema, name })
const resourceOf = async (name) => (await publisher.consume.entry(named(name))).resource
const someone = (options) => person(stack, { proveAhead: false, ...options })
/** The same seed, in a home that knows nothing. */
const elsewhere = (options) => someone({ seed: holder.seed, ...options })
const upload = (names, more) =>
  publisher.publish.upload({
    schema,
    price: PRICE,
    records: names.map((name) => ({ name, fields: { body: new Blob([`body of ${name}`]) } })),
    ...more,
  })

beforeAll(async () => {
  stack = await startStack()
  publisher = await someone()
  holder = await someone({ funds: 10n * PASS_PRICE, passStore })
  await publisher.schemas.register(schema, { body: { '@type': 'handle' } })
  await upload(['a', 'b', 'c', 'd', 'e'])
  const listed = { type: 'allowlist', dids: [holder.did] }
  await upload(['listed'], { access: { type: 'all', of: [{ type: 'paid' }, listed] } })
  pass = await publisher.passes.offer({ name: 'five', schema, price: PASS_PRICE, tickets: 5 })
})
afterAll(() => stack.stop())

test('a pass is paid for once, whoever retries and wherever', async () => {
  await refused(holder.passes.buy(pass, { maxPrice: PRICE }), 'PriceTooHigh')
  const rival = await elsewhere()
  await Promise.all([holder, rival].map(({ passes }) => passes.buy(pass, { maxPrice })))
  expect(await holder.passes.buy(pass, { maxPrice, again: true })).toMatchObject({
    outcome: 'owned',
    left: 5,
  })
  expect(await (await elsewhere()).passes.buy(pass.pass, { maxPrice })).toMatchObject({
    outcome: 'owned',
    left: 5,
  })
  expect(await holder.balance()).toBe(9n * PASS_PRICE)
  expect((await publisher.account.sales().page()).items).toMatchObject([{ name: 'five', pass: true }])
})

test('too few holders stop a ticket, and no money is spent in its place', async () => {
  await refused(holder.consume.buy(named('a'), { maxPrice, minAnonymity: 2 }), 'GroupTooSmall', {
    groupSize: 1,
  })
  await refused(holder.passes.give(pass, { tickets: 1, minAnonymity: 2 }), 'GroupTooSmall')
  await refused(holder.consume.buy(named('a'), { maxPrice: 0n, ticket: false }), 'PriceTooHigh')
  expect(await holder.passes.held()).toMatchObject([{ left: 5 }])
})

test('a ticket whose proof is ready opens a record in five requests, and for no money', async () => {
  await holder.passes.prepare()
  holder.sent.length = 0
  const phases = []
  const bought = await holder.consume.buy(named('a'), {
    maxPrice,
    onProgress: ({ phase }) => phases.push(phase),
  })
  expect(await bought.text()).toBe('body of a')
  expect(bought.purchase).toMatchObject({ outcome: 'ticket', price: '0', pass: pass.pass, ticketsLeft: 4 })
  expect(phases).not.toContain('proving')
  expect(holder.sent.map(({ can, method }) => can ?? method)).toEqual([
    'GET',
    'GET',
    'pass/redeem',
    'content/fetch',
    'GET',
  ])
  expect((await holder.consume.buy(named('a'), { maxPrice })).purchase.outcome).toBe('owned')
  expect(await holder.consume.claim(named('a'))).toEqual(bought.claim)
  expect(await holder.balance()).toBe(9n * PASS_PRICE)
})

test('a proof is made ahead and renewed once the group has grown, and a lost answer costs no ticket', async () => {
  let isCut = true
  const via = async ({ can }, send) =>
    can === 'pass/redeem' && isCut ? send().then(() => Promise.reject(new TypeError('cut'))) : send()
  const second = await elsewhere({
    passStore,
    proveAhead: true,
    retries: 0,
    via,
    signal: AbortSignal.timeout(60_000),
  })
  const timers = vi.spyOn(globalThis, 'setTimeout')
  await second.passes.prepare(pass)
  const at = timers.mock.calls.findLastIndex(([, delay]) => delay === 60_000)
  const [[renew], { value: timer }] = [timers.mock.calls[at], timers.mock.results[at]]
  timers.mockRestore()
  expect(timer.hasRef()).toBe(false)
  clearTimeout(timer)

  await (await someone({ funds: PASS_PRICE })).passes.buy(pass, { maxPrice })
  await renew()
  const phases = []
  const buy = () =>
    second.consume.buy(named('listed'), { maxPrice, onProgress: ({ phase }) => phases.push(phase) })
  await refused(buy(), 'ServiceUnreachable')
  isCut = false
  const bought = await buy()
  expect([await bought.text(), bought.purchase.outcome]).toEqual(['body of listed', 'owned'])
  expect(phases).not.toContain('proving')
  expect(second.invoked('pass/redeem')).toMatchObject([{ issuer: holder.did, nb: { size: 2 } }])
  expect(await holder.passes.held()).toMatchObject([{ left: 3 }])
})

test('given tickets open so many records for an agent with no seed, also after it restarts', async () => {
  await refused(holder.passes.give(pass, { tickets: 4 }), 'NoTickets', { left: 3 })
  given = await holder.passes.give(pass, { tickets: 3 })
  const agent = () => connect({ service: stack.url, tickets: [given] })
  const buy = (client, name) => client.consume.buy(named(name), { maxPrice: 0n })
  const first = await agent()
  const both = await Promise.all([buy(first, 'b'), buy(first, 'c')])
  expect(await Promise.all(both.map((bought) => bought.text()))).toEqual(['body of b', 'body of c'])
  const restarted = await agent()
  expect((await buy(restarted, 'b')).purchase.outcome).toBe('owned')
  expect(await (await (await agent()).consume.fetch(named('c'))).text()).toBe('body of c')
  expect(await restarted.passes.held()).toMatchObject([{ left: 1, purchases: 0 }])

  const spoilt = given.slice(0, 100) + (given[100] === 'A' ? 'B' : 'A') + given.slice(101)
  await refused(first.passes.add(spoilt), 'InvalidArguments')
})

test('the giver sees what they opened, and uses the one that is left before money', async () => {
  const agent = await connect({ service: stack.url })
  await agent.passes.add(given)
  const [held] = await holder.passes.held({ refresh: true })
  expect(held).toMatchObject({ left: 0, given: 1 })
  const byAgent = held.opened.filter(({ given }) => given).map(({ resource }) => resource)
  expect(byAgent.sort()).toEqual([await resourceOf('b'), await resourceOf('c')].sort())
  expect((await holder.consume.buy(named('b'), { maxPrice })).purchase.outcome).toBe('owned')
  expect((await holder.consume.buy(named('d'), { maxPrice })).purchase.outcome).toBe('ticket')
  await refused(agent.consume.buy(named('e'), { maxPrice }), 'NoTickets')
  await refused(agent.consume.fetch(named('d')), 'AccessDenied')
})

test('a used-up pass is bought again only on purpose, and once', async () => {
  await refused(holder.consume.buy(named('e'), { maxPrice: 0n }), 'PriceTooHigh')
  expect(await holder.passes.buy(pass, { maxPrice })).toMatchObject({ outcome: 'owned', left: 0 })
  expect(await holder.passes.buy(pass, { maxPrice, again: true })).toMatchObject({ outcome: 'paid', left: 5 })
  for (const { passes } of [holder, await elsewhere()])
    expect(await passes.buy(pass, { maxPrice, again: true })).toMatchObject({
      outcome: 'owned',
      purchases: 2,
    })
  expect(await holder.balance()).toBe(8n * PASS_PRICE)
})

test('the seed restores passes, tickets and records, and names none of them to the service', async () => {
  const opened = await Promise.all(['a', 'b', 'c', 'd', 'listed'].map(resourceOf))
  await publisher.passes.withdraw('five')
  // Other people's tickets, whose ids sort first, push this seed's off the first page.
  const others = Array.from({ length: 1024 }, (_, i) => {
    const listed = {
      id: toHex(i, { size: 16 }),
      resource: toHex(i, { size: 32 }),
      holder: toHex(i, { size: 8 }),
    }
    return { pk: `tickets#${pass.pass}`, sk: listed.id, listed, resource: opened[0], name: 'a', done: true }
  })
  while (others.length > 0) {
    const requests = others.splice(0, 25).map((item) => ({ PutRequest: { Item: marshall(item) } }))
    await stack.dynamodb.send(new BatchWriteItemCommand({ RequestItems: { [stack.table]: requests } }))
  }
  const restored = await elsewhere()
  const [held] = await restored.passes.restore()
  expect(held).toMatchObject({ purchases: 2, left: 5, pass: { withdrawn: true } })
  expect(held.opened.map(({ resource }) => resource).sort()).toEqual(opened.sort())
  const asked = restored.sent.map(
    ({ method, url }) =>
      `${method} ${url.replace(stack.url, '').replace(pass.pass, ':id').split('?cursor=')[0]}`,
  )
  expect(new Set(asked)).toEqual(
    new Set(
      [
        '/.well-known/postern.json',
        '/passes',
        '/passes/:id',
        '/passes/:id/spent',
        '/resources/:id/group/0',
      ].map((path) => `GET ${path}`),
    ),
  )

  expect(await (await (await elsewhere()).consume.fetch(named('a'))).text()).toBe('body of a')
  expect((await (await elsewhere()).consume.claim(named('a'))).groupSize).toBe(1)
  for (const call of ['buy', 'purchase']) {
    const fresh = await elsewhere()
    const result = await fresh.consume[call](named('d'), { maxPrice })
    expect((result.purchase ?? result).outcome).toBe('owned')
    expect([...fresh.invoked('pass/redeem'), ...fresh.invoked('consume/register')]).toEqual([])
  }
  expect((await publisher.account.openings()).map(({ name, count }) => `${name} ${count}`)).toEqual([
    'a 1025',
    'b 1',
    'c 1',
    'd 1',
    'listed 1',
  ])
})

test('a subscription goes before counted tickets, and is restored too', async () => {
  const until = new Date(Date.now() + 3_600_000)
  const all = await publisher.passes.offer({ name: 'all', schema, price: PRICE, until })
  expect(await holder.passes.buy(all, { maxPrice })).toMatchObject({ outcome: 'paid', left: null })
  const { purchase } = await (await elsewhere()).consume.buy(named('e'), { maxPrice })
  expect(purchase).toMatchObject({ outcome: 'ticket', pass: all.pass, ticketsLeft: null })
  expect((await holder.consume.fetch(named('e'))).resource).toBe(purchase.resource)
  expect(await holder.passes.buy(all, { maxPrice, again: true })).toMatchObject({ outcome: 'owned' })
})

test('a ticket whose answer was lost has opened its record, though that is removed before the retry', async () => {
  await upload(['gone'])
  const via = ({ can }, send) =>
    can === 'pass/redeem' ? send().then(() => Promise.reject(new TypeError('cut'))) : send()
  const cut = await elsewhere({ passStore, retries: 0, via })
  await refused(cut.consume.buy(named('gone'), { maxPrice }), 'ServiceUnreachable')
  await publisher.publish.remove({ schema, names: ['gone'] })
  const bought = await cut.consume.buy(named('gone'), { maxPrice })
  expect([await bought.text(), bought.purchase.outcome]).toEqual(['body of gone', 'owned'])
})

test('the list of a pass that has ended is read one last time', async () => {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 3 * 3_600_000)
  const reads = []
  for (const _ of [1, 2]) {
    holder.sent.length = 0
    await holder.passes.held({ refresh: true })
    reads.push(holder.sent.filter(({ url }) => url.endsWith('/spent') && !url.includes(pass.pass)).length)
  }
  clock.mockRestore()
  expect(reads).toEqual([1, 0])
})
