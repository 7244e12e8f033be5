import { randomBytes } from 'node:crypto'
import { unwrapKey, wrapKey } from '@postern/capabilities/sealing'
import { generateX25519Identity, identityToRecipient } from 'age-encryption'
import { expect, test } from 'vitest'
import { collect } from '../transport/http.ts'
import { createOpener, createSeal } from './sealed.ts'

const place = { resource: `0x${'ab'.repeat(32)}`, field: 'audio' }
const serviceKey = await generateX25519Identity()
const info = { sealingRecipient: await identityToRecipient(serviceKey) }

async function* inChunks(bytes) {
  for (let at = 0; at < bytes.length; at += 50_000) yield bytes.subarray(at, at + 50_000)
}

async function sealed(plaintext) {
  const seal = await createSeal(info, place)
  const identity = await unwrapKey(seal.key, place, [serviceKey])
  async function open(bytes, at = place) {
    const opener = await createOpener(at)
    return collect(opener.decrypt(await wrapKey(identity, place, opener.recipient), inChunks(bytes)))
  }
  return { seal, open, ciphertext: await collect(seal.encrypt(inChunks(plaintext))) }
}

test.each([0, 1, 65_535, 65_536, 65_537, 131_072])(
  '%i bytes seal to the size foretold, and open again',
  async (size) => {
    const plaintext = randomBytes(size)
    const { seal, open, ciphertext } = await sealed(plaintext)
    expect(ciphertext.length).toBe(seal.sizeOf(size))
    expect(plaintext.equals(await open(ciphertext))).toBe(true)
  },
)

test('ciphertext that is changed or cut, or a key for another field, opens nothing', async () => {
  const { open, ciphertext } = await sealed(randomBytes(131_072))
  const flipped = (at) => ciphertext.with(at, ciphertext.at(at) ^ 1)
  const cuts = [-1, -65_552, 10, 0].map((end) => ciphertext.subarray(0, end))
  for (const bytes of [flipped(30), flipped(1000), flipped(-1), ...cuts]) {
    await expect(open(bytes)).rejects.toMatchObject({ name: 'DecryptionFailed' })
  }
  await expect(open(ciphertext, { ...place, field: 'stems' })).rejects.toMatchObject({
    name: 'DecryptionFailed',
  })
})
