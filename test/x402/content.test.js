import { randomBytes } from 'node:crypto'
import { UpdateItemCommand } from '@aws-sdk/client-dynamodb'
import { DeleteObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3'
import { connect, createSeed } from '@postern/client'
import { signerOf } from '@postern/client/keys'
import { HTTPFacilitatorClient } from '@x402/core/http'
import { PaymentRequiredV1Schema, PaymentRequiredV2Schema } from '@x402/core/schemas'
import { ExactEvmSchemeV1 } from '@x402/evm/exact/v1/client'
import { validateDiscoveryExtension, withBazaar } from '@x402/extensions/bazaar'
import { decodePaymentResponseHeader, wrapFetchWithPayment, x402Client } from '@x402/fetch'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { ownStore, startService, startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { inSeconds, newBuyer, newWallet, sha256 } from '../support/wire.js'
import { outcomeOf, paying, receiptIn, requiredIn, urlOf } from '../support/x402.js'

const schema = 'files.v1'
const price = 250_000n
const LARGE = randomBytes(5 << 20)
const all = (...of) => ({ type: 'all', of })
const PAID = { type: 'paid' }

let stack, publisher
beforeAll(async () => {
  const seed = createSeed()
  const did = (await signerOf({ seed })).did()
  stack = await startStack({
    settings: (own) => ({ ...ownStore(own, [did]), POSTERN_MIN_SPONSORED_PRICE: '10' }),
  })
  publisher = await connect({ service: stack.url, seed })
  await publisher.schemas.register(schema, {
    body: { '@type': 'handle' },
    notes: { '@type': 'encrypted | null' },
  })
})
afterAll(() => stack.stop())

async function publish(name, { body = new Blob([`body of ${name}`]), notes = null, ...more } = {}) {
  await publisher.publish.upload({ schema, price, records: [{ name, fields: { body, notes } }], ...more })
  const entry = await publisher.publish.entry({ schema, name })
  return { ...entry, at: urlOf(stack, entry), text: `body of ${name}` }
}

async function customer() {
  const { wallet } = await newBuyer(stack, 4n * price)
  const charges = async () => Number((4n * price - (await stack.balanceOf(wallet.address))) / price)
  return { wallet, charges, get: paying(wallet) }
}

const blobOf = async ({ resource }, field = 'body') =>
  (await tableItems(stack)).find((item) => item.pk.startsWith(`blob#${resource}`) && item.field === field)

/** Makes the table say that a blob has this size, which spares the test an upload of it. */
async function resize(record, field, size) {
  const { pk, sk } = await blobOf(record, field)
  await stack.dynamodb.send(
    new UpdateItemCommand({
      TableName: stack.table,
      Key: { pk: { S: pk }, sk: { S: sk } },
      UpdateExpression: 'SET #size = :size',
      ExpressionAttributeNames: { '#size': 'size' },
      ExpressionAttributeValues: { ':size': { N: String(size) } },
    }),
  )
}

async function damage(record, Body) {
  const { location } = await blobOf(record)
  await stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.content, Key: location.key, Body }))
}

describe('the answer', () => {
  test("at the entry's URL is an offer that says what this way shows, and then the content", async () => {
    const { x402, payTo, text } = await publish('first')
    const required = PaymentRequiredV2Schema.parse(requiredIn(await fetch(x402)))
    expect(required.accepts).toMatchObject([{ network: 'eip155:31337', amount: String(price) }])
    expect(required.accepts[0].payTo.toLowerCase()).toBe(payTo)
    expect(required.resource.description).toContain('which wallet fetches')
    expect(validateDiscoveryExtension(required.extensions.bazaar)).toMatchObject({ valid: true })

    const { get, charges } = await customer()
    const part = await get(x402, { headers: { range: 'bytes=5-6' }, redirect: 'error' })
    expect([part.status, await part.text(), receiptIn(part).success]).toEqual([206, 'of', true])
    expect(await outcomeOf(get(x402, { headers: { range: 'bytes=99-' } }))).toBe('416 RangeNotSatisfiable')
    expect([await outcomeOf(get(x402)), await charges()]).toEqual([text, 1])
  })

  test('opens every field for one payment, a sealed one too, and an earlier version', async () => {
    const record = await publish('two', { notes: new Blob(['sealed notes']) })
    const { get, charges } = await customer()
    expect(await outcomeOf(get(record.at))).toBe('400 InvalidArguments')
    expect(await outcomeOf(get(`${record.at}/title`))).toBe('404 FieldNotFound')
    expect(await outcomeOf(get(`${record.at}/notes`))).toBe('sealed notes')
    await publish('two', { body: new Blob(['later']), price: 2n * price, overwrite: true })
    const texts = [await outcomeOf(get(record.at)), await outcomeOf(get(`${record.at}/body?version=1`))]
    expect([...texts, await charges()]).toEqual(['later', record.text, 1])
  })

  test('is streamed when it is large, with its receipt, and never arrives whole if it is damaged', async () => {
    const record = await publish('large', { body: new Blob([LARGE]) })
    const { get, charges } = await customer()
    const whole = await get(record.at)
    expect([sha256(Buffer.from(await whole.arrayBuffer())), receiptIn(whole).amount]).toEqual([
      sha256(LARGE),
      String(price),
    ])
    const part = await get(record.at, { headers: { range: 'bytes=-3' } })
    expect([part.status, Buffer.from(await part.arrayBuffer())]).toEqual([206, LARGE.subarray(-3)])
    for (const changed of [whole.url.replace(/&x402=.*/, ''), whole.url.replace('x402=e', 'x402=f')])
      expect(await outcomeOf(fetch(changed))).toBe('403 LinkExpired')

    await damage(record, randomBytes(LARGE.length))
    await expect((await get(record.at)).arrayBuffer()).rejects.toThrow()
    expect(await charges()).toBe(1)
  })

  test('is a refusal, before any money moves, for content that is damaged, gone or too large', async () => {
    const { get, charges } = await customer()
    const damaged = await publish('damaged')
    await damage(damaged, 'something else')
    expect(await outcomeOf(get(damaged.at))).toBe('412 ContentChanged')

    const object = { Bucket: stack.buckets.store, Key: 'kept.txt' }
    await stack.s3.send(new PutObjectCommand({ ...object, Body: 'kept' }))
    const stored = await publish('stored', { body: { uri: `s3://${object.Bucket}/${object.Key}` } })
    expect(await outcomeOf((await customer()).get(stored.at))).toBe('kept')
    await stack.s3.send(new DeleteObjectCommand(object))
    expect(await outcomeOf(get(stored.at))).toBe('404 ObjectNotFound')

    const huge = await publish('huge', { notes: new Blob(['notes']) })
    await Promise.all([resize(huge, 'body', 2 ** 30), resize(huge, 'notes', 5 << 20)])
    for (const field of ['body', 'notes'])
      expect(await outcomeOf(get(`${huge.at}/${field}`))).toBe('413 LimitExceeded')
    expect(await outcomeOf(get(`${huge.at}/body`, { headers: { range: 'bytes=a' } }))).toBe(
      '400 InvalidArguments',
    )
    expect(await charges()).toBe(0)
    expect(await outcomeOf(get(`${huge.at}/body`, { headers: { range: 'bytes=0-3' } }))).toBe('body')
  })
})

describe('a record', () => {
  test('that is free is simply served', async () => {
    const { x402, text } = await publish('free', { price: 0n })
    expect(await outcomeOf(fetch(x402))).toBe(text)
  })

  test.each([
    ['needs a key on a list', { access: all(PAID, { type: 'allowlist', dids: ['did:key:z6Mk'] }) }],
    ['is not open yet', { access: all(PAID, { type: 'window', from: inSeconds(9000) }) }],
    ['is about to close', { access: all(PAID, { type: 'window', until: inSeconds(25) }) }],
    ['takes no payment', { access: { type: 'allowlist', addresses: [newWallet().address] } }],
    ['costs less than the service sponsors', { price: 9n }],
  ])('that %s is never offered', async (name, more) => {
    const { at, x402 } = await publish(name, more)
    expect([x402, await outcomeOf(fetch(at))]).toEqual([undefined, '403 NotForSale'])
  })

  test('with a condition on the wallet takes money only where that opens it, and is needed', async () => {
    const [listed, stranger] = [await customer(), await customer()]
    const list = { type: 'allowlist', addresses: [listed.wallet.address] }
    const both = await publish('both', { access: all(PAID, list) })
    const either = await publish('either', { access: { type: 'any', of: [PAID, list] } })
    expect([await outcomeOf(stranger.get(both.at)), await stranger.charges()]).toEqual([
      '403 AccessDenied',
      0,
    ])
    expect([await outcomeOf(listed.get(either.at)), await listed.charges()]).toEqual([either.text, 0])
    expect([await outcomeOf(listed.get(both.at)), await listed.charges()]).toEqual([both.text, 1])
  })

  test('stays open to its buyers alone when x402 is turned off, or it is removed', async () => {
    const [sold, unsold] = [await publish('sold'), await publish('unsold')]
    const [buyer, late] = [await customer(), await customer()]
    await buyer.get(sold.at)
    async function expectClosed(service) {
      expect(requiredIn(await fetch(urlOf(service, sold))).accepts).toMatchObject([{ amount: '0' }])
      expect(await outcomeOf(buyer.get(urlOf(service, sold)))).toBe(sold.text)
      expect(await outcomeOf(late.get(urlOf(service, sold)))).toBe('403 NotForSale')
    }
    const off = await startService({ ...stack.settings, POSTERN_X402: 'false' })
    await expectClosed(off).finally(off.stop)

    await publisher.invoke('account/configure', { x402: false })
    await expectClosed(stack)
    expect(await outcomeOf(fetch(unsold.at))).toBe('403 NotForSale')
    expect(await publisher.consume.entry(unsold.resource)).not.toHaveProperty('x402')
    await publisher.invoke('account/configure', { x402: true })

    await publisher.publish.remove({ schema, names: ['sold'] })
    await expectClosed(stack)
    expect([await buyer.charges(), await late.charges()]).toEqual([1, 0])
  })
})

test("the Bazaar's own client lists and searches what is offered", async () => {
  const [listed, hidden] = [await publish('lighthouse'), await publish('lighthouse two', { price: 9n })]
  const { bazaar } = withBazaar(new HTTPFacilitatorClient({ url: stack.url })).extensions
  const { items, pagination } = await bazaar.listResources({ type: 'http' })
  const item = items.find(({ resource }) => resource === `${listed.at}/body`)
  expect(item.accepts).toEqual(requiredIn(await fetch(item.resource)).accepts)
  expect([JSON.stringify(items).includes(hidden.resource), pagination.total]).toEqual([false, items.length])
  expect((await bazaar.listResources({ offset: 1, limit: 1 })).items).toEqual(items.slice(1, 2))
  expect((await bazaar.listResources({ network: 'eip155:1' })).items).toEqual([])
  expect((await bazaar.search({ query: 'lighthouse' })).resources).toEqual([item])
})

test('a client of version 1 buys on a chain that has a name', async () => {
  const record = await publish('old client')
  const { wallet, charges } = await customer()
  await stack.chain.request({ method: 'anvil_setChainId', params: [84532] })
  await stack.chain.mine({ blocks: 1 })
  const service = await startService({ ...stack.settings, POSTERN_CHAIN_ID: '84532' })
  /** Such a client knows nothing of the header that version 2 reads. */
  async function bodyOnly(request) {
    const response = await fetch(request)
    return response.status === 402
      ? Response.json(PaymentRequiredV1Schema.parse(await response.json()), { status: 402 })
      : response
  }
  try {
    const client = new x402Client()
      .registerV1('base-sepolia', new ExactEvmSchemeV1(wallet))
      .setSpendControls(false)
    const response = await wrapFetchWithPayment(bodyOnly, client)(urlOf(service, record))
    expect([await response.text(), await charges()]).toEqual([record.text, 1])
    expect(decodePaymentResponseHeader(response.headers.get('x-payment-response'))).toMatchObject({
      network: 'base-sepolia',
    })
  } finally {
    await service.stop()
    await stack.chain.request({ method: 'anvil_setChainId', params: [31337] })
  }
})
