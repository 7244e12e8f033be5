import { holderMessage } from '@postern/capabilities/ids'
import { ticketScope } from '@postern/capabilities/ticket'
import { expect, test } from 'vitest'
import { createKey } from '../keys.ts'
import { formatGift, readGift } from './gift.ts'

const pass = `0x${'00ab'.repeat(16)}`
const { did, key } = await createKey()
const proof = {
  merkleTreeDepth: 20,
  merkleTreeRoot: '1',
  nullifier: '2',
  message: String(holderMessage(did)),
  scope: String(ticketScope(pass, 0n)),
  points: Array.from({ length: 8 }, (_, i) => String(7n ** BigInt(11 * i))),
}
const gift = { service: 'did:web:data.example', pass, tickets: [{ ticket: '0', size: 3, proof, key }] }

test('a string gives back its tickets, also once mail has broken its lines', async () => {
  expect(await readGift(` ${formatGift(gift).replace(/.{70}/g, '$&\r\n')}`)).toEqual(gift)
})

test.each([
  ['cut short', (text) => text.slice(0, -8), /cut short or changed/],
  [
    'changed',
    (text) => text.slice(0, 200) + (text[200] === 'A' ? 'B' : 'A') + text.slice(201),
    /cut short or changed/,
  ],
  ['of a later version', (text) => text.replace('-1.', '-2.'), /newer postern/],
  ['something else', () => key, /does not start with/],
])('a string that is %s is refused', async (_, spoil, message) => {
  await expect(readGift(spoil(formatGift(gift)))).rejects.toThrow(message)
})
