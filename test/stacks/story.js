import { createHash, randomBytes } from 'node:crypto'
import { PutObjectCommand } from '@aws-sdk/client-s3'
import { connect, createKey, createSeed, walletOf } from '@postern/client'
import { expect } from 'vitest'
import { newWallet } from '../support/wire.js'
import { paying, receiptIn } from '../support/x402.js'

export const schema = 'tracks.v1'
export const price = 250_000n

const sha256 = (bytes) => `0x${createHash('sha256').update(bytes).digest('hex')}`

export async function newBuyer({ stack, front }) {
  const seed = createSeed()
  await stack.fund((await walletOf(seed)).address, 10n * price)
  return connect({ service: front.url, seed, proveAhead: false })
}

/** A record whose content is all small, and uploaded. */
export const track = (name, title = name) => ({
  name,
  fields: { title, audio: new Blob([`audio of ${title}`]), cover: null, notes: null },
})

/** Everything that users do, with every ability and every public read, against what is behind `front`. */
export async function tellStory(deployment) {
  const { stack, front, publisherSeed } = deployment
  const service = front.url
  const publisher = await connect({ service, seed: publisherSeed })
  const operator = await connect({ service, key: stack.settings.POSTERN_SERVICE_KEY })
  const named = (name) => ({ owner: publisher.did, schema, name })
  const all = async (items) => {
    const list = []
    for await (const item of items) list.push(item)
    return list
  }

  const register = () =>
    publisher.schemas.register(schema, {
      title: { '@type': 'string' },
      audio: { '@type': 'handle' },
      cover: { '@type': 'file | null' },
      notes: { '@type': 'encrypted | null' },
    })
  await expect(register()).rejects.toMatchObject({ name: 'NotAdmitted' })
  await operator.invoke('operator/open', { open: false })
  await operator.invoke('operator/admit', { publisher: publisher.did, admitted: true })
  await register()

  // More than a buffered answer could hold.
  const master = randomBytes(8 << 20)
  await stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.store, Key: 'master.wav', Body: master }))
  const fields = {
    title: 'From the vault',
    audio: { uri: `s3://${stack.buckets.store}/master.wav` },
    cover: new Blob(['a cover']),
    notes: new Blob(['liner notes']),
  }
  await publisher.publish.upload({ schema, price, records: [{ name: 'vault', fields }, track('one')] })

  // The second call goes on with the upload that the first one began.
  const long = { name: 'long', field: 'audio', size: 9 << 20, sha256: sha256(''), contentType: 'audio/wav' }
  const begin = () => publisher.invoke('publish/blob/begin', { schema, blobs: [{ ...long, checksums: [] }] })
  expect((await begin()).blobs[0].upload).toBe((await begin()).blobs[0].upload)

  const { did, key } = await createKey()
  const delegation = await publisher.delegations.create({ to: did, can: ['publish/*'], limits: { uses: 5 } })
  const agent = await connect({ service, key, proofs: [delegation] })
  await agent.publish.upload({
    schema,
    price,
    records: [track('one', 'Again'), track('two')],
    overwrite: true,
  })
  await publisher.delegations.revoke(delegation)
  await expect(agent.publish.remove({ schema, names: ['two'] })).rejects.toMatchObject({
    name: 'Unauthorized',
  })
  await publisher.publish.remove({ schema, names: ['two'] })

  const buyer = await newBuyer(deployment)
  expect(await all(buyer.consume.search({ q: 'vault' }))).toMatchObject([{ name: 'vault' }])
  await expect(buyer.consume.fetch(named('vault'), { field: 'audio' })).rejects.toMatchObject({
    name: 'AccessDenied',
  })
  const bought = await buyer.consume.buy(named('vault'), { field: 'audio', maxPrice: price })
  expect(bought).toMatchObject({ purchase: { outcome: 'paid' }, claim: {} })
  expect(sha256(await bought.bytes())).toBe(sha256(master))
  const text = async (name, field) => (await buyer.consume.fetch(named(name), { field })).text()
  expect([await text('vault', 'notes'), await text('vault', 'cover')]).toEqual(['liner notes', 'a cover'])
  expect(await (await buyer.consume.buy(named('one'), { maxPrice: price })).text()).toBe('audio of Again')
  expect(await stack.balanceOf((await walletOf(publisherSeed)).address)).toBe(2n * price)

  expect(await all(publisher.account.sales())).toHaveLength(2)
  expect(await all(publisher.schemas.list())).toHaveLength(1)
  expect(await all(publisher.publish.list({ schema }))).toHaveLength(2)
  expect(await all(publisher.publish.history({ schema, name: 'one' }))).toHaveLength(2)
  expect(await buyer.health()).toMatchObject({ ok: true })
  expect((await buyer.consume.restore()).purchases).toHaveLength(2)

  // An x402 client gets small content from the API function, and a large upload from the one that streams.
  const take = { name: 'take', fields: { ...track('take').fields, audio: new Blob([master]) } }
  await publisher.publish.upload({ schema, price, records: [take] })
  const wallet = newWallet()
  await stack.fund(wallet.address, 2n * price)
  for (const [name, content] of [
    ['one', 'audio of Again'],
    ['take', master],
  ]) {
    const response = await paying(wallet)((await buyer.consume.entry(named(name))).x402)
    expect(sha256(Buffer.from(await response.arrayBuffer()))).toBe(sha256(content))
    expect(receiptIn(response)).toMatchObject({ success: true, amount: String(price) })
  }

  const pass = await publisher.passes.offer({ name: 'season', schema, price, tickets: 2 })
  const reader = await newBuyer(deployment)
  await reader.passes.buy(pass, { maxPrice: price })
  expect((await reader.consume.buy(named('one'), { maxPrice: 0n })).purchase.outcome).toBe('ticket')
  await publisher.passes.withdraw('season')
  expect(await publisher.account.openings()).toMatchObject([{ name: 'one', count: 1 }])

  const { resource, manifest } = await buyer.consume.entry(named('vault'))
  const absent = 'bafyreigh2akiscaildcqabsyg3dfr6chu3fgpregiymsck7e7aqa4s52zy'
  const statuses = {
    '/llms.txt': 200,
    '/discovery/resources': 200,
    '/openapi.json': 200,
    [`/schemas/${schema}/agent.json`]: 200,
    [`/resources/${resource}/files/cover`]: 200,
    [`/ipfs/${manifest}?format=car`]: 200,
    [`/content/ipfs/${manifest}?format=car`]: 200,
    [`/ipfs/${absent}?format=raw`]: 404,
    [`/content/ipfs/${absent}?format=car`]: 404,
  }
  for (const [path, status] of Object.entries(statuses)) {
    const response = await fetch(service + path)
    await response.arrayBuffer()
    expect(response.status, path).toBe(status)
  }
  return { publisher, buyer, named, master }
}
