import { spentId, ticketScope } from '@postern/capabilities/ticket'
import { connect, createSeed, walletOf } from '@postern/client'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { offerPass } from '../support/passes.js'
import { startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { openWire } from '../support/wire.js'
import { idsIn, reachable, recordingInto, stored, toText } from './search.js'

/** The records that each holder opens. */
const READING = [[0, 1], [2], []]

let [stack, records, documents, shared, payers, tickets] = []

beforeAll(async () => {
  stack = await startStack()
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  records = []
  for (const name of ['one', 'two', 'three']) records.push(await wire.publish(publisher, name))
  const pass = await offerPass(wire, publisher, 'season', { tickets: 2 })
  // Every holder has the same ticket numbers, so anyone can work out their scopes. Here two holders must show one.
  const scopes = [0n, 1n].map((number) => ticketScope(pass.resource, number))
  const before = [...(await stored(stack)), toText(wire.info), ...scopes]

  const exchanges = []
  const clientOf = (seed) =>
    connect({ service: stack.url, seed, fetch: recordingInto(exchanges), proveAhead: false })
  const seeds = READING.map(() => createSeed())
  const holders = []
  for (const seed of seeds) {
    await stack.fund((await walletOf(seed)).address, 1_000_000n)
    holders.push(await clientOf(seed))
    await holders.at(-1).passes.buy(pass.resource, { maxPrice: pass.price })
  }
  for (const [i, reading] of READING.entries()) {
    for (const { resource, content } of reading.map((at) => records[at]))
      expect(await (await holders[i].consume.buy(resource, { maxPrice: 0n })).text()).toBe(content)
  }
  expect(await (await clientOf(seeds[0])).passes.restore()).toMatchObject([{ left: 0 }])
  await stack.runJob()

  const invoked = (can) => exchanges.filter((exchange) => exchange.can === can && exchange.out.ok)
  payers = invoked('consume/register').flatMap(
    ({ issuer, nb: { commitment, salt, authorization, possession } }) => [
      issuer,
      commitment,
      salt,
      authorization.from,
      authorization.nonce,
      ...possession.publicKey,
    ],
  )
  payers.push(...holders.map(({ did }) => did))
  tickets = invoked('pass/redeem').map(({ issuer, nb }) => [
    issuer,
    nb.holder,
    nb.proof.nullifier,
    spentId(nb.proof.nullifier),
  ])
  // What every ticket and every download has, whoever holds it, tells nobody apart.
  const inAll = (some) => {
    const [first, ...rest] = some.map((exchange) => idsIn(toText(exchange)))
    return [...first].filter((id) => rest.every((ids) => ids.has(id)))
  }
  const headerNames = exchanges.flatMap(({ headers }) => headers.map(([name]) => name))
  shared = new Set([
    ...idsIn([...before, ...headerNames].join(' ')),
    ...inAll(invoked('pass/redeem')),
    ...inAll(invoked('content/fetch')),
    ...inAll(exchanges.filter(({ url }) => url.includes('/blobs/'))),
  ])
  // The list of spent tickets is everyone's, and the same for every reader, so its entries count one by one.
  const parts = exchanges.flatMap(({ body, ...exchange }) =>
    exchange.url.endsWith('/spent') ? [exchange, ...JSON.parse(body).spent] : { ...exchange, body },
  )
  documents = [...(await stored(stack)), ...parts.map(toText)]
})
afterAll(() => stack.stop())

const joins = (from, to, texts) => {
  const found = reachable(from, texts, shared)
  return [...idsIn(to.join(' '))].filter((id) => found.has(id))
}

/** The records that stand in any document beside an id that leads to a payer. */
function recordsOfPayers(texts) {
  const found = reachable(payers, texts, shared)
  const theirs = texts.map(idsIn).filter((ids) => [...ids].some((id) => found.has(id)))
  return records.filter(({ resource }) => theirs.some((ids) => ids.has(BigInt(resource).toString(16))))
}

test('nothing in the table, the buckets, the logs or the requests joins a payer to a record or a ticket', () => {
  expect(tickets).toHaveLength(3)
  expect([...idsIn([payers, tickets].flat(2).join(' '))].filter((id) => shared.has(id))).toEqual([])
  expect(joins(payers, tickets.flat(), documents)).toEqual([])
  expect(recordsOfPayers(documents)).toEqual([])
})

test('nothing joins two tickets, though one holder spent them and then restored them', () => {
  for (const ticket of tickets)
    expect(joins(ticket, tickets.filter((other) => other !== ticket).flat(), documents)).toEqual([])
})

test('the search would find either join', () => {
  const third = crypto.randomUUID()
  const planted = (a, b) => [...documents, `${third} ${a}`, `${third} ${b}`]
  expect(joins(tickets[0], tickets[1], planted(tickets[0][3], tickets[1][1]))).not.toEqual([])
  expect(recordsOfPayers(planted(payers[1], records[0].resource))).toEqual([records[0]])
})

test('the logs hold no id, and a stored ticket has no time, number, group size or root', async () => {
  expect([...idsIn(stack.logs.map(toText).join(' '))]).toEqual([])
  const items = (await tableItems(stack)).filter((item) =>
    tickets.flat().some((id) => toText(item).includes(id)),
  )
  expect(items).toHaveLength(2 * tickets.length)
  expect(new Set(items.flatMap(Object.keys))).toEqual(
    new Set(['pk', 'sk', 'v', 'write', 'pass', 'listed', 'resource', 'name', 'holder', 'done', 'ticket']),
  )
})
