import { randomBytes } from 'node:crypto'
import { limits } from '@postern/capabilities/limits'
import { jobOptions } from '@postern/functions/options'
import { clearUpload } from '@postern/service/content/clear'
import { createJobContext } from '@postern/service/context'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { announce, instance, putPart, refused, upload } from '../support/catalog.js'
import { dynamoDbError } from '../support/proxies.js'
import { person } from '../support/sdk.js'
import { startStack } from '../support/stack.js'
import { objectKeys, stateOf, tableItems } from '../support/stored.js'
import { openWire } from '../support/wire.js'

const definition = { body: { '@type': 'handle' }, sealed: { '@type': 'encrypted | null' } }
let stack
let wire
let publisher
beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  publisher = await wire.newPublisher(definition)
})
afterAll(() => stack.stop())

const inline = (name, text, field = 'body') => ({ ...announce(name, field, text), bytes: btoa(text) })
const begin = async (by, ...blobs) =>
  (await by.call(publisher.key, 'publish/blob/begin', { schema: publisher.schema, blobs })).blobs

test('small content costs the SDK one object write and one item, and opens only to those who may', async () => {
  const watched = await instance(stack, { rule() {} })
  const seller = await person(watched)
  await seller.schemas.register('small.v1', definition)
  const bodies = [0, 1, limits.inlineBytes].map((size) => randomBytes(size))
  const records = bodies.map((body, i) => ({ name: `r${i}`, fields: { body } }))
  const publish = (more) => seller.publish.upload({ schema: 'small.v1', price: 1000n, records, ...more })
  const count = (name) => watched.calls.filter((call) => call.startsWith(name)).length

  expect(await publish()).toMatchObject({ added: 3, uploadedBytes: limits.inlineBytes + 1 })
  expect(await publish({ price: 2000n, overwrite: true })).toMatchObject({ changed: 3, uploadedBytes: 0 })
  expect([`PUT ${stack.buckets.content}`, 'PutItem blob', 'POST'].map(count)).toEqual([3, 3, 0])
  const record = (name) => ({ owner: seller.did, schema: 'small.v1', name })
  for (const [i, body] of bodies.entries())
    expect(body.equals(await (await seller.consume.fetch(record(`r${i}`))).bytes())).toBe(true)
  await expect((await person(stack)).consume.fetch(record('r1'))).rejects.toMatchObject({
    name: 'AccessDenied',
  })
})

test('it is the same blob as one that goes up in parts', async () => {
  const [{ upload: id, urls }] = await begin(wire, announce('same', 'body', 'text'))
  const blobs = [{ name: 'same', field: 'body', upload: id, etags: [await putPart(urls[0], 'text')] }]
  const { uris } = await wire.call(publisher.key, 'publish/blob/finish', { schema: publisher.schema, blobs })
  expect(await begin(wire, inline('same', 'text'))).toEqual([{ uri: uris[0] }])
})

test('bytes that are not as announced, too many, or for a sealed field are refused, and nothing is stored', async () => {
  const stored = async () => {
    const { items, objects } = await stateOf(stack)
    return [items.filter(({ pk }) => /^(?:blob|upload)#/.test(pk)), objects]
  }
  const before = await stored()
  for (const [blob, error] of [
    [{ ...inline('a', 'good'), bytes: btoa('evil') }, 'UploadMismatch'],
    [{ ...inline('a', 'good'), size: 5 }, 'UploadMismatch'],
    [inline('a', 'x'.repeat(limits.inlineBytes + 3)), 'InvalidArguments'],
    [{ ...inline('a', 'good', 'sealed'), sealedSize: 200 }, 'InvalidRecords'],
  ])
    await refused(begin(wire, inline('b', 'fine'), blob), error)
  expect(await stored()).toEqual(before)
})

test('what is cut off, sent twice or never published is cleared away, and what is published stays', async () => {
  const before = (await objectKeys(stack)).length
  const [{ uri }] = await begin(wire, inline('kept', 'text'), inline('kept', 'text'), inline('left', 'text'))
  await upload(wire, publisher, { kept: { body: { '@type': 'handle', uri } } })
  const cut = await instance(stack, {
    rule: ({ name }) => name === 'PutItem blob' && dynamoDbError('AccessDeniedException'),
  })
  await refused(begin(cut, inline('cut', 'text')), 'ServiceUnavailable')
  const stored = (await objectKeys(stack)).length

  const batches = (await tableItems(stack)).filter(({ objects }) => objects)
  expect(new Set(batches.map(({ work }) => work))).toEqual(new Set(['upload']))
  for (const batch of batches) await clearUpload(createJobContext(jobOptions(stack.settings)), batch)
  // The upload's manifest is two blocks.
  expect([stored, (await objectKeys(stack)).length]).toEqual([before + 6, before + 3])
  expect((await tableItems(stack)).filter(({ objects }) => objects)).toEqual([])
  expect(await begin(wire, inline('kept', 'text'), inline('left', 'text'))).toEqual([
    { uri },
    { uri: expect.any(String), stored: true },
  ])
})
