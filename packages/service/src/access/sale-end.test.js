import { expect, test } from 'vitest'
import { paymentOpensUntil } from './sale-end.ts'

const [PAID, NFT] = [{ type: 'paid' }, { type: 'erc721' }]
const all = (...of) => ({ type: 'all', of })
const any = (...of) => ({ type: 'any', of })
const window = (from, until) => ({ type: 'window', from, until })
const ALWAYS = Number.POSITIVE_INFINITY

test.each([
  ['payment alone', PAID, ALWAYS],
  ['a window that only opens', all(PAID, window(50)), ALWAYS],
  ['a window that closes', all(PAID, window(10, 50)), 50],
  ['a window with another way beside it', all(PAID, any(window(10, 50), NFT)), ALWAYS],
  ['a window as the other way', any(PAID, window(10, 50)), ALWAYS],
  ['the later of two windows', all(PAID, any(window(10, 20), window(30, 40))), 40],
  ['the overlap of two windows', all(window(10, 35), all(PAID, window(30, 40))), 35],
  ['two windows that only touch', all(PAID, window(10, 20), window(20, 40)), 0],
  ['a way that stays open but takes no payment', any(all(PAID, window(10, 50)), NFT), 50],
  ['a condition that the service does not offer', all(PAID, { type: 'gone' }), 0],
  ['no payment at all', NFT, 0],
])('how long paying helps, with %s', (_, access, until) => {
  expect(paymentOpensUntil(access, ['paid', 'erc721', 'window'])).toBe(until)
})
