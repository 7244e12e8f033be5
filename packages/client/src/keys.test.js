import { hkdfSync, pbkdf2Sync } from 'node:crypto'
import { expect, test } from 'vitest'
import { createKey, keyringOf, signerOf } from './keys.ts'
import { createSeed, readSeed } from './seed.ts'
import { walletOf } from './wallet.ts'

const seed = 'test test test test test test test test test test test junk'
const service = 'did:web:data.example'
const resource = `0x${'ab'.repeat(32)}`
const hex = (bytes) => Buffer.from(bytes).toString('hex')

async function derived(...place) {
  const keys = await (await keyringOf(seed)).purchase(...place)
  return { identity: hex(keys.identity), holder: keys.holder.did(), salt0: keys.salt(0), salt1: keys.salt(1) }
}

test('a seed gives the keys that it has always given', async () => {
  expect((await signerOf({ seed })).did()).toMatchInlineSnapshot(
    `"did:key:z6MktRRMvEymgyCXVtwM4FychE5bnR6PL2NBWZWmqo7gX6hs"`,
  )
  expect((await walletOf(seed)).address).toBe('0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266')
  expect(await derived(service, resource)).toMatchInlineSnapshot(`
    {
      "holder": "did:key:z6MkmXyuiwbiHrtgjqWnEkkREftHAioheNjMJUzAysp6DZry",
      "identity": "86427bbc0555e0c1cce61ab3e8f99ee18edf9a5a43751bedc417fd326af0450c",
      "salt0": "0x46c3acb51df77677fdc44786863fbb447945fc12e9e7b057ca45179969684a63",
      "salt1": "0x84cdaf1ab2831d36c4370d143bb42e0ab1019425e3f19ae7d22f3eb7bf8045b7",
    }
  `)
})

test("the documented derivation, done with Node's own HKDF, agrees", async () => {
  const root = pbkdf2Sync(seed, 'mnemonic', 2048, 64, 'sha512')
  const derive = (info) => hex(hkdfSync('sha256', root, 'postern/keys/1', info, 32))
  expect(await derived(service, resource)).toMatchObject({
    identity: derive(`["identity","${service}","${resource}"]`),
    salt1: `0x${derive(`["salt","${service}","${resource}",1]`)}`,
  })
})

test('no key is shared between services or records', async () => {
  const all = [
    await derived(service, resource),
    await derived('did:web:other.example', resource),
    await derived(service, `0x${'cd'.repeat(32)}`),
  ].flatMap(Object.values)
  expect(new Set(all).size).toBe(12)
})

test('a phrase is read in any case and spacing', () => {
  const made = createSeed()
  expect(made.split(' ')).toHaveLength(24)
  expect(readSeed(` ${made.toUpperCase().replaceAll(' ', ' \n')}\n`)).toBe(made)
})

test.each([
  ['test test', /12, 15/],
  [seed.replace('junk', 'hunter2'), /word 12/],
  [seed.replace('junk', 'test'), /checksum/],
])('a bad phrase is refused without being repeated (%#)', (phrase, cause) => {
  expect(() => readSeed(phrase)).toThrow(cause)
  expect(() => readSeed(phrase)).not.toThrow(/test|hunter2/)
})

test("an agent's key reads back, and a cut one is refused without being repeated", async () => {
  const { did, key } = await createKey()
  expect((await signerOf({ key: `${key}\n` })).did()).toBe(did)
  const error = await signerOf({ key: key.slice(0, 40) }).catch((error) => error)
  expect(error.name).toBe('InvalidConfiguration')
  expect(error.message).not.toContain(key.slice(4, 20))
})
