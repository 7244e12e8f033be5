import { PutObjectCommand } from '@aws-sdk/client-s3'
import { resourceId } from '@postern/capabilities/ids'
import { unwrapKey, wrapKey } from '@postern/capabilities/sealing'
import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from 'age-encryption'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { announce, instance, putPart, refused, upload } from '../support/catalog.js'
import { ownStore, startStack } from '../support/stack.js'
import { objectBytes, objectKeys, tableItems } from '../support/stored.js'
import { newBuyer, newKey, openWire, sha256 } from '../support/wire.js'

const SECRET = 'The secret plaintext'
const schema = 'sealed.v1'
let stack
let wire
let publisher
beforeAll(async () => {
  publisher = { key: await newKey(), schema }
  stack = await startStack({ settings: (own) => ownStore(own, [publisher.key.did()]) })
  wire = await openWire(stack.url)
  const definition = {
    body: { '@type': 'encrypted', gadget: 'settled' },
    other: { '@type': 'encrypted | null' },
  }
  await wire.call(publisher.key, 'schema/register', { name: schema, definition })
})
afterAll(() => stack.stop())

const placeOf = (name, field = 'body') => ({
  resource: resourceId({ owner: publisher.key.did(), schema, name }),
  field,
})

async function seal(place, by = wire) {
  const identity = await generateX25519Identity()
  const encrypter = new Encrypter()
  encrypter.addRecipient(await identityToRecipient(identity))
  const key = await wrapKey(identity, place, by.info.sealingRecipient)
  return { identity, key, bytes: await encrypter.encrypt(SECRET) }
}

async function stage(name, { key, bytes }, by = wire) {
  const call = (can, blob) => by.call(publisher.key, can, { schema, blobs: [blob] })
  const blob = { ...announce(name, 'body', SECRET), sealedSize: bytes.length }
  const [{ uri, upload, urls }] = (await call('publish/blob/begin', blob)).blobs
  if (uri) return { uri }
  const parts = urls.map((url, i) => putPart(url, bytes.subarray(i << 23, (i + 1) << 23)))
  const finished = { name, field: 'body', upload, etags: await Promise.all(parts) }
  const { uris } = await call('publish/blob/finish', {
    ...finished,
    ...(key && { sealed: { key, sha256: sha256(bytes) } }),
  })
  return { uri: uris[0] }
}

async function inStore(name, { key, bytes }) {
  await stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.store, Key: name, Body: bytes }))
  return { uri: `s3://${stack.buckets.store}/${name}`, ...(key && { key }) }
}

const publish = (name, value, more, by = wire) =>
  upload(by, publisher, { [name]: { body: { '@type': 'encrypted', ...value } } }, { price: '0', ...more })

async function open(name, by = wire) {
  const [place, oneTime] = [placeOf(name), await generateX25519Identity()]
  const recipient = await identityToRecipient(oneTime)
  const link = await by.call(await newKey(), 'content/fetch', { ...place, recipient })
  const decrypter = new Decrypter()
  decrypter.addIdentity(await unwrapKey(link.key, place, [oneTime]))
  const ciphertext = new Uint8Array(await (await fetch(link.url)).arrayBuffer())
  return { link, text: await decrypter.decrypt(ciphertext, 'text') }
}

describe.each([
  ['stored', inStore],
  ['uploaded', stage],
])('%s sealed content', (how, place) => {
  test('opens, and its key, plaintext and digest are in no receipt, log, item or object', async () => {
    const sealed = await seal(placeOf(how))
    await publish(how, await place(how, sealed))
    const { link, text } = await open(how)
    expect(text).toBe(SECRET)

    const objects = await Promise.all((await objectKeys(stack)).map((key) => objectBytes(stack, key)))
    const told = JSON.stringify([link, atob(link.key), stack.logs, objects.map(String)])
    expect(told).not.toContain(sealed.key)
    const everything = told + JSON.stringify(await tableItems(stack))
    for (const secret of [sealed.identity.slice(16), 'AGE-SECRET', SECRET, sha256(SECRET).slice(2)])
      expect(everything).not.toContain(secret)
  })

  test('is refused with a key for another record, field or service, or with none', async () => {
    const name = `${how} wrongly`
    const elsewhere = {
      info: { sealingRecipient: await identityToRecipient(await generateX25519Identity()) },
    }
    for (const sealed of [
      await seal(placeOf(how)),
      await seal(placeOf(name, 'other')),
      await seal(placeOf(name), elsewhere),
      { ...(await seal(placeOf(name))), key: undefined },
    ]) {
      await refused(
        place(name, sealed).then((value) => publish(name, value)),
        'InvalidSealedKey',
      )
    }
  })

  test('is refused if its key does not open it, as when it was never encrypted', async () => {
    const name = `${how} unopened`
    const [{ key }, other] = [await seal(placeOf(name)), await seal(placeOf(name))]
    for (const bytes of [other.bytes, Buffer.from(SECRET), Buffer.alloc((8 << 20) + 1)])
      await refused(
        place(name, { key, bytes }).then((value) => publish(name, value)),
        'InvalidSealedKey',
      )
  })

  test('opens after the sealing key is rotated, and can be published afresh if the old key is lost', async () => {
    const [name, fresh] = [`${how} rotated`, await generateX25519Identity()]
    const sealed = await seal(placeOf(name))
    await publish(name, await place(name, sealed))

    const keys = (...list) => instance(stack, { settings: { POSTERN_SEALING_KEYS: list.join(',') } })
    const rotated = await keys(fresh, stack.settings.POSTERN_SEALING_KEYS)
    expect(rotated.info.sealingRecipient).toBe(await identityToRecipient(fresh))
    expect((await open(name, rotated)).text).toBe(SECRET)
    const rewrapped = {
      ...sealed,
      key: await wrapKey(sealed.identity, placeOf(name), rotated.info.sealingRecipient),
    }
    const again = async (by) =>
      (await publish(name, await place(name, rewrapped, by), { overwrite: true }, by)).changes
    expect(await again(rotated)).toEqual(['unchanged'])

    const retired = await keys(fresh)
    await refused(open(name, retired), 'InvalidSealedKey')
    expect(await again(retired)).toEqual(['changed'])
    expect((await open(name, retired)).text).toBe(SECRET)
  })
})

test('a key is released only when the conditions are met, and only to a usable recipient', async () => {
  await publish('paid', await stage('paid', await seal(placeOf('paid'))), { price: '250000' })
  expect(Object.keys((await refused(open('paid'), 'AccessDenied')).details).sort()).toEqual([
    'paymentWouldOpen',
    'unmet',
  ])
  for (const given of [{}, { recipient: `age1${'q'.repeat(58)}` }])
    await refused(
      wire.call(publisher.key, 'content/fetch', { ...placeOf('paid'), ...given }),
      'InvalidArguments',
    )
})

test('nobody pays for a field that no sealing key opens', async () => {
  const [place, price, payTo] = [placeOf('on sale'), '250000', `0x${'12'.repeat(20)}`]
  await wire.call(publisher.key, 'account/configure', { payTo })
  await publish('on sale', await stage('on sale', await seal(place)), { price })
  const offer = await wire.offer(await newBuyer(stack), { ...place, price, payTo })
  const retired = await instance(stack, {
    settings: { POSTERN_SEALING_KEYS: await generateX25519Identity() },
  })
  await refused(retired.register(offer), 'NotForSale')
  expect((await wire.register(offer)).status).toBe('paid')
})

test('a service with no sealing key says so before anything is sent', async () => {
  const keyless = await instance(stack, { settings: { POSTERN_SEALING_KEYS: undefined } })
  expect(keyless.info.sealingRecipient).toBeUndefined()
  const { message } = await refused(
    stage('keyless', await seal(placeOf('keyless')), keyless),
    'InvalidRecords',
  )
  expect(message).toMatch(/no sealing key/)
})
