// Delegations made by stock ucanto, and requests put together block by block.
import { createHash, randomUUID } from 'node:crypto'
import * as cbor from '@ipld/dag-cbor'
import { createIdentity } from '@postern/service/authority/identity'
import { CAR, delegate } from '@ucanto/core'
import { ed25519 } from '@ucanto/principal'
import { CAR as Transport } from '@ucanto/transport'
import { CID } from 'multiformats/cid'
import * as Digest from 'multiformats/hashes/digest'
import { inSeconds } from './wire.js'

/** A delegation of one grant or several, for an hour. `options` are ucanto's. */
export const give = (issuer, audience, grants, options = {}) =>
  delegate({
    issuer,
    audience,
    capabilities: [grants].flat(),
    expiration: inSeconds(3600),
    nonce: randomUUID(),
    ...options,
  })

/** Each key delegates its grant to the next. It gives the links from the owner's down. */
export async function chainOf(keys, grants) {
  const links = []
  for (const [i, grant] of grants.entries())
    links.push(await give(keys[i], keys[i + 1], grant, { proofs: links.slice(-1) }))
  return links
}

/** A key that signs natively, for tests that need thousands of signatures. */
export async function quickKey() {
  const identity = createIdentity(ed25519.format(await ed25519.generate()))
  return identity.signerFor(identity.key)
}

/** Signs with `key`, in the name of `victim`. */
export const posingAs = (victim, key) => ({
  did: () => victim.did(),
  signatureCode: key.signatureCode,
  signatureAlgorithm: key.signatureAlgorithm,
  sign: (payload) => key.sign(payload),
})

/** A block of these bytes, or of this value in DAG-CBOR. */
export function blockOf(value) {
  const bytes = value instanceof Uint8Array ? value : cbor.encode(value)
  return {
    cid: CID.createV1(cbor.code, Digest.create(0x12, createHash('sha256').update(bytes).digest())),
    bytes,
  }
}

/** A UCAN's block with fields changed or added, and its signature as it was. */
export const altered = ({ bytes }, changes) => blockOf({ ...cbor.decode(bytes), ...changes })

/** The same signed UCAN under another CID. */
export const reencoded = (ucan) => altered(ucan, { padding: randomUUID() })

export const carOf = (roots, blocks) =>
  CAR.encode({ roots, blocks: new Map(blocks.map(({ cid, bytes }) => [String(cid), { cid, bytes }])) })

/** The body of a request with exactly these blocks. Each is anything with `cid` and `bytes`. */
export function bodyOf(invocations, proofs = []) {
  const root = blockOf({ 'ucanto/message@7.0.0': { execute: invocations.map(({ cid }) => cid) } })
  return carOf([root], [...proofs, ...invocations, root])
}

/** The receipts in an answer, as `{ ran, iss, out }`. */
export const receiptsIn = (bytes) =>
  [...CAR.decode(bytes).blocks.values()].flatMap((block) => cbor.decode(block.bytes).ocm ?? [])

/** Sends a body, and gives each receipt's `{ok}` or `{error}`, or the one refusal of the whole request. */
export async function post(url, body) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': Transport.contentType },
    body,
  })
  if (!response.ok) return [await response.json()]
  return receiptsIn(new Uint8Array(await response.arrayBuffer())).map(({ out }) => out)
}

/** `ok`, or why not: the reason if it is Unauthorized, and else the error's name. */
export const wordFor = ({ error }) => (error ? (error.reason ?? error.name) : 'ok')

/** The same word, for a call through the wire. */
export const outcomeOf = (call) =>
  call.then(
    () => 'ok',
    (error) => error.details?.reason ?? error.name,
  )

/** How often each word occurs. */
export function tally(words) {
  const counts = {}
  for (const word of words) counts[word] = (counts[word] ?? 0) + 1
  return counts
}
