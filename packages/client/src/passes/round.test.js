import { expect, test } from 'vitest'
import { keyringOf } from '../keys.ts'
import { Round } from './round.ts'

const pass = `0x${'11'.repeat(32)}`
const keyring = await keyringOf(`${'abandon '.repeat(11)}about`)
const roundOf = (tickets, round = 0) =>
  new Round({ pass, tickets }, round, keyring.pass('did:web:data.example', pass, round))
const orderOf = (round, count) =>
  Array.from({ length: count }, (_, position) => Number(round.numberAt(position)))

test('the order has every number once, and differs from one purchase to the next', () => {
  const order = orderOf(roundOf(100), 100)
  expect(order.toSorted((a, b) => a - b)).toEqual([...order.keys()])
  expect(orderOf(roundOf(100, 1), 100)).not.toEqual(order)
})

test('what a seed derives for a pass never changes', async () => {
  const round = roundOf(100)
  expect(orderOf(round, 6)).toMatchInlineSnapshot(`
    [
      85,
      91,
      9,
      1,
      2,
      5,
    ]
  `)
  expect([
    await round.commitment(),
    await round.nullifierAt(0),
    round.keys.salt(0),
    String(roundOf(undefined).numberAt(0)),
    Buffer.from(round.keys.givenKey(0)).toString('hex'),
  ]).toMatchInlineSnapshot(`
    [
      "16812167499268798288307996759431538562169556833039443724278323445462771732595",
      "8255925751990733380121272729314976778181060178697730132401105490525777863222",
      "0x678ddce41545bc31f68cc9d9091e648190a5afa4703ef8587655eca84f5d1933",
      "7195339155217377229061814833200691076767988774503316316596574043088490522085",
      "65da1eebcfc4415535b0859afaa6deb87244e2079da858f7f402fd9e718db5c3",
    ]
  `)
})
