import { invoke, Message, Receipt } from '@ucanto/core'
import * as ed25519 from '@ucanto/principal/ed25519'
import * as CAR from '@ucanto/transport/car'
import { expect, test } from 'vitest'
import { outcomeOf } from './receipt.ts'

const [key, stranger] = await Promise.all([ed25519.generate(), ed25519.generate()])
const signer = key.withDID('did:web:data.example')
const service = { did: signer.did(), key: key.did() }
const call = (nonce) =>
  invoke({
    issuer: stranger,
    audience: signer,
    nonce,
    capability: { can: 'a/b', with: stranger.did() },
  }).delegate()
const [asked, other] = await Promise.all([call('1'), call('2')])

const receiptOf = (issuer, ran) => Receipt.issue({ issuer, ran: ran.cid, result: { ok: { status: 'paid' } } })
const bodyOf = async (receipt) => CAR.response.encode(await Message.build({ receipts: [receipt] })).body
const refused = (body, cause) =>
  expect(outcomeOf(body, asked.cid, service)).rejects.toMatchObject({
    name: 'InvalidResponse',
    message: expect.stringMatching(cause),
  })

test("the service's receipt is believed", async () => {
  expect(await outcomeOf(await bodyOf(await receiptOf(signer, asked)), asked.cid, service)).toEqual({
    ok: { status: 'paid' },
  })
})

test("a receipt in the service's name under another key is not", async () => {
  await refused(await bodyOf(await receiptOf(stranger.withDID(service.did), asked)), /not signed/)
})

test('nor is a true receipt for another invocation, filed under this one', async () => {
  const receipt = await receiptOf(signer, other)
  await refused(await bodyOf(receipt), /missing/)
  const misfiled = Object.create(receipt, { ran: { value: asked.cid } })
  await refused(await bodyOf(misfiled), /another invocation/)
})

test('nor one that was changed on the way, nor a page of HTML', async () => {
  const body = Buffer.from(await bodyOf(await receiptOf(signer, asked)))
  body.write('void', body.indexOf('paid'))
  await refused(body, /does not match its CID/)
  await refused(Buffer.from('<html>'), /cannot be read/)
})
