import { connect, createSeed, walletOf } from '@postern/client'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { openWire } from '../support/wire.js'
import { idsIn, reachable, recordingInto, stored, toText } from './search.js'

const BUYERS = 3

let stack
/** Everything that the service stored, logged, was sent or answered, each as a text of its own. */
let documents
/** Ids that were there before anyone bought, or that every claim has. They tell nobody apart. */
let shared
let payments
let claims

const joined = (texts) => {
  const fromPayments = reachable(payments.flat(), texts, shared)
  return [...idsIn(claims.flat().join(' '))].filter((id) => fromPayments.has(id))
}

beforeAll(async () => {
  stack = await startStack()
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  const record = await wire.publish(publisher, 'one')
  const before = [
    ...(await stored(stack)),
    toText(wire.info),
    toText(await wire.get(`/resources/${record.resource}`)),
  ]

  const exchanges = []
  const buyers = []
  for (let i = 0; i < BUYERS; i++) {
    const seed = createSeed()
    await stack.fund((await walletOf(seed)).address, 1_000_000n)
    buyers.push(await connect({ service: stack.url, seed, fetch: recordingInto(exchanges) }))
    await buyers[i].consume.purchase(record.resource, { maxPrice: record.price })
  }
  for (const buyer of buyers) {
    expect(await (await buyer.consume.buy(record.resource, { maxPrice: 0n })).text()).toBe(record.content)
  }
  await stack.runJob()

  const invoked = (can) => exchanges.filter((exchange) => exchange.can === can && exchange.out.ok)
  payments = invoked('consume/register').map(({ issuer, nb }) => [
    issuer,
    nb.commitment,
    nb.salt,
    nb.authorization.from,
    nb.authorization.nonce,
  ])
  // A buyer's own DID is as good as a name, so it counts with the payments.
  payments.push(buyers.map(({ did }) => did))
  claims = invoked('consume/claim').map(({ issuer, nb }) => [issuer, nb.proof.nullifier])
  const inEachClaim = invoked('consume/claim').map((claim) => idsIn(toText(claim)))
  const inAllClaims = [...inEachClaim[0]].filter((id) => inEachClaim.every((ids) => ids.has(id)))
  const headerNames = exchanges.flatMap(({ headers }) => headers.map(([name]) => name))
  shared = new Set([...idsIn([...before, ...headerNames].join(' ')), ...inAllClaims])
  documents = [...(await stored(stack)), ...exchanges.map(toText)]
})
afterAll(() => stack.stop())

test('nothing in the table, the buckets, the logs or the requests joins a payment to a claim', () => {
  expect(claims).toHaveLength(BUYERS)
  expect(payments.length).toBeGreaterThan(BUYERS)
  expect([...idsIn([payments, claims].flat(2).join(' '))].filter((id) => shared.has(id))).toEqual([])
  expect(joined(documents)).toEqual([])
})

test('the search would find a join, also one that goes by way of a third id', () => {
  const [[, commitment]] = payments
  const [[, nullifier]] = claims
  const request = crypto.randomUUID()
  const planted = [`${request} 0x${BigInt(commitment).toString(16)}`, `${request} ${nullifier}`]
  expect(joined([...documents, ...planted])).not.toEqual([])
})

test('the logs hold no id at all', () => {
  expect(stack.logs.map(({ what }) => what)).toEqual(
    expect.arrayContaining(['consume/register', 'consume/claim', 'content/fetch']),
  )
  expect([...idsIn(stack.logs.map(toText).join(' '))]).toEqual([])
})

test('a stored claim has no time, group size or root', async () => {
  const items = (await tableItems(stack)).filter((item) =>
    claims.flat().some((id) => toText(item).includes(id)),
  )
  expect(items).toHaveLength(2 * BUYERS)
  expect(new Set(items.flatMap(Object.keys))).toEqual(new Set(['pk', 'sk', 'v', 'holder', 'write']))
})
