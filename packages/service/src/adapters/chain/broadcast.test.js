import { expect, test } from 'vitest'
import { broadcast } from './broadcast.ts'

const nodeThatSays = (message) => ({
  rpc: async (_method, _params, { expected }) =>
    expected.test(message) ? { objection: message } : Promise.reject(new Error('outage')),
})

test.each([
  ['already known', 'held'],
  ['replacement transaction underpriced', 'held'],
  ['max fee per gas less than block base fee: address 0x1, maxFeePerGas: 1 baseFee: 2', 'held'],
  ['nonce too low: next nonce 8, tx nonce 7', 'mined'],
  ['nonce too high: address 0x1, tx: 9 state: 7', 'early'],
  ['insufficient funds for gas * price + value: balance 0', 'unfunded'],
  ['intrinsic gas too low', 'rejected'],
  ['exceeds block gas limit', 'rejected'],
])('"%s" means that the transaction is %s', async (message, verdict) => {
  expect(await broadcast(nodeThatSays(message), '0x')).toBe(verdict)
})

test.each(['txpool is full', 'method not allowed', 'Invalid request'])(
  '"%s" says nothing of it',
  async (message) => {
    await expect(broadcast(nodeThatSays(message), '0x')).rejects.toThrow('outage')
  },
)
