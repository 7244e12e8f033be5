// A purchase, a claim and an upload, each cut at every call and then recovered by a `retry` or by the `job` alone.
import { randomUUID } from 'node:crypto'
import { DeleteItemCommand } from '@aws-sdk/client-dynamodb'
import { marshall } from '@aws-sdk/util-dynamodb'
import { resourceId } from '@postern/capabilities/ids'
import { expect } from 'vitest'
import { cutEverywhere } from './cuts.js'
import { membersOf, payerOnly, salesOf, soundMembersOf, submit, transfersTo, until } from './purchases.js'
import { startService } from './stack.js'
import { newBuyer, newKey, openWire, refusalOf, sha256 } from './wire.js'

/** For the stack that recovers: it waits for no lease. */
export const IMPATIENT = { POSTERN_PATIENCE_MILLISECONDS: '1', POSTERN_WAIT_MILLISECONDS: '0' }

/** `proveAfter` names a call. The buyer who was cut there also proves, claims and fetches. */
export async function cutPurchases({ stack, wire }, how, { selfPay = false, proveAfter } = {}) {
  const publisher = await wire.newPublisher()
  const record = await wire.publish(publisher, 'one', { price: '1000' })
  const prover = await newBuyer(stack, 1_000_000n)
  const paid = []

  const cuts = await cutEverywhere(stack, how, async (place) => {
    const buyer = place && place === proveAfter ? prover : payerOnly(prover.wallet)
    const nb = { ...(await wire.offer(buyer, record)), selfPay }
    const charged = async () => Number((await stack.balanceOf(record.payTo)) / 1000n) - paid.length
    async function act(through) {
      const report = await through.register(nb)
      if (!selfPay || report.status === 'paid') return report
      if ((await charged()) === 0) await submit(stack, nb)
      return through.register(nb)
    }
    const retry = () => until(async () => (await act(wire)).status === 'paid')
    const isUnsent = async () => selfPay && (await charged()) === 0
    async function recover({ result }) {
      if (how.by === 'retry') await retry()
      else await until(async () => (await stack.runJob()).handled === 0 || isUnsent())
      const places = (await membersOf(wire, record)).filter((member) => member === nb.commitment).length
      expect(await charged()).toBe(places)
      // Once the service has answered, it has the intent, and the job must see it through.
      expect(places).toBeOneOf(result || how.by === 'retry' ? [1] : [0, 1])
      // An intent that its buyer never sent would keep the job busy in later cases.
      if (places === 0 && selfPay) await retry()
      if (places === 1 || selfPay) paid.push(nb.commitment)
    }
    return { act, recover }
  })

  expect(await soundMembersOf(wire, record)).toEqual(paid)
  const transfers = await transfersTo(stack, record.payTo)
  expect((await salesOf(wire, publisher)).map(({ transaction }) => transaction).sort()).toEqual(
    transfers.map(({ transactionHash }) => transactionHash).sort(),
  )
  if (proveAfter) {
    await wire.call(prover.holder, 'consume/claim', await wire.prove(prover, record))
    expect(await wire.read(prover.holder, record)).toBe(record.content)
  }
  return cuts
}

/** A paid record and its proofs, for the holder and for a rival. Proving is slow, so the cuts share them. */
export async function prepareClaim({ stack, wire }) {
  const record = await wire.publish(await wire.newPublisher(), 'one')
  const buyer = await newBuyer(stack)
  const offer = await wire.offer(buyer, record)
  await until(async () => (await wire.register(offer)).status === 'paid')
  const rival = await newKey()
  const nb = await wire.prove(buyer, record)
  return {
    record,
    holder: buyer.holder,
    nb,
    rival,
    rivalNb: await wire.prove({ ...buyer, holder: rival }, record),
  }
}

export function cutClaims({ stack, wire }, how, { record, holder, nb, rival, rivalNb }) {
  const items = [
    `nullifier#${record.resource}#${nb.proof.nullifier}`,
    `holder#${record.resource}#${holder.did()}`,
  ]
  // An instance remembers a claim that it has seen, and these are deleted to use their proof again.
  async function readAfresh() {
    const service = await startService(stack.settings)
    return (await openWire(service.url)).read(holder, record).finally(service.stop)
  }
  return cutEverywhere(stack, how, async () => {
    for (const pk of items) {
      const Key = marshall({ pk, sk: 'claim' })
      await stack.dynamodb.send(new DeleteItemCommand({ TableName: stack.table, Key }))
    }
    expect((await refusalOf(readAfresh())).name).toBe('AccessDenied')
    const act = (through) => through.call(holder, 'consume/claim', nb)
    async function recover({ result }) {
      if (!result) await act(wire)
      expect(await readAfresh()).toBe(record.content)
      expect((await refusalOf(wire.call(rival, 'consume/claim', rivalNb))).name).toBe('AlreadyClaimed')
    }
    return { act, recover }
  })
}

/** Begins, sends and finishes one blob. The PUT goes through the proxy too. */
async function stage(wire, { key, schema }, name, content) {
  const place = { name, field: 'body' }
  const blob = { ...place, size: content.length, sha256: sha256(content), contentType: 'text/plain' }
  const [{ uri, upload, urls }] = (await wire.call(key, 'publish/blob/begin', { schema, blobs: [blob] }))
    .blobs
  if (uri) return uri
  const { headers } = await fetch(urls[0], { method: 'PUT', body: content }).catch((error) =>
    Promise.reject(Object.assign(error, { isOutage: true })),
  )
  const blobs = [{ ...place, upload, etags: [headers.get('etag')] }]
  return (await wire.call(key, 'publish/blob/finish', { schema, blobs })).uris[0]
}

/** Each upload adds a record with a new blob, and changes the title of another. */
export async function cutUploads({ stack, wire }, how) {
  const publisher = await wire.newPublisher()
  const { key, did: owner, schema } = publisher
  const standing = await wire.publish(publisher, 'standing')
  const head = () => wire.get(`/schemas/${schema}/manifests/${owner}`)
  let before = { ...(await head()), title: 'standing', version: 1 }

  return cutEverywhere(stack, how, async () => {
    const name = `n${randomUUID().replaceAll('-', '')}`
    const resource = resourceId({ owner, schema, name })
    const fields = (uri) => ({ title: name, body: { '@type': 'handle', uri } })
    async function act(through) {
      const records = [
        { name, fields: fields(await stage(through, publisher, name, `The body of ${name}`)) },
        { name: 'standing', fields: fields(standing.uri) },
      ]
      return through.call(key, 'publish/upload', { schema, records, price: '1000', overwrite: true })
    }
    async function recover({ result }) {
      if (how.by === 'job') expect(await stack.runJob()).toMatchObject({ failed: 0 })
      else await act(wire)
      const [now, changed, found] = await Promise.all([
        head(),
        wire.get(`/resources/${standing.resource}`),
        wire.get(`/records?q=${name}`),
      ])
      const after = { ...now, title: changed.fields.title, version: changed.version }
      const listed = found.records.map((record) => record.name).sort()
      if (result || how.by === 'retry' || now.manifest !== before.manifest) {
        expect(after).toMatchObject({ records: before.records + 1, title: name, version: before.version + 1 })
        expect(listed).toEqual([name, 'standing'])
        expect(await wire.read(key, { resource })).toBe(`The body of ${name}`)
      } else {
        expect([after, listed]).toEqual([before, []])
        expect((await refusalOf(wire.get(`/resources/${resource}`))).name).toBe('ResourceNotFound')
      }
      before = after
    }
    return { act, recover }
  })
}
