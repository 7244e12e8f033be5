import { createHash, createPublicKey, type KeyObject, verify } from 'node:crypto'
import * as dagJson from '@ipld/dag-json'
import type * as UCAN from '@ipld/dag-ucan'
// @ts-expect-error The package's exports give this file no types.
import { decode as decodeCbor } from '@ipld/dag-ucan/codec/cbor'
import * as Principal from '@ipld/dag-ucan/did'
import { PosternError } from '@postern/capabilities/errors'
import type { Grant } from '@postern/capabilities/grant'
import { limits } from '@postern/capabilities/limits'
import { nestsDeeper } from '@postern/capabilities/parse'
import type { DID } from '@postern/capabilities/scalars'
import type { Link } from '@ucanto/interface'
import { LRUCache } from 'lru-cache'
import type { Identity } from './identity.ts'

/** An invocation or a delegation. */
export interface Token {
  cid: Link
  /**
   * The hash of what the issuer signed. Anyone can re-encode a UCAN under another CID with its signature
   * intact, so revocations, counts and replays go by this.
   */
  id: string
  issuer: DID
  audience: DID
  capabilities: Grant[]
  expiration: number
  notBefore: number | undefined
  proofs: Link[]
  isSigned(): boolean
}

/** Room for an RSA-4096 key. Base58 takes quadratic time, so a longer principal is not even read. */
const MAX_PRINCIPAL_BYTES = 560
/** Room for a schema definition, which takes two levels for each of a record's. */
const MAX_DEPTH = 2 * limits.nesting + 8

export const pastLimit = (what: string, limit: number): PosternError =>
  new PosternError('LimitExceeded', `The request is past the limit of ${limit} ${what}. Send less at once.`, {
    limit,
  })

export const malformed = (cause: string): PosternError =>
  new PosternError('MalformedRequest', `${cause}. Send a ucanto message in the CAR encoding.`)

/** Runs a decoder on someone else's bytes. */
export function decoded<T>(what: string, decode: () => T): T {
  try {
    return decode()
  } catch (error) {
    if (error instanceof PosternError) throw error
    throw /call stack/.test(String(error))
      ? pastLimit('levels of nesting', limits.nesting)
      : malformed(`${what} cannot be read`)
  }
}

export const readToken = (cid: Link, bytes: Uint8Array, service: Identity): Token =>
  decoded('A UCAN', () => {
    const { model, signature }: UCAN.View = decodeCbor(bytes)
    const { iss, aud, att, exp, nbf, nnc, fct, prf, v } = model
    if (prf.length > limits.proofsPerInvocation)
      throw pastLimit('proofs an invocation', limits.proofsPerInvocation)
    if (att.length > limits.capabilitiesPerDelegation) {
      throw pastLimit('capabilities a delegation', limits.capabilitiesPerDelegation)
    }
    if (nestsDeeper([att, fct], MAX_DEPTH)) throw pastLimit('levels of nesting', limits.nesting)
    const [issuer, audience] = [didOf(iss), didOf(aud)]

    // A UCAN is signed in its JWT form, which leaves out what is empty.
    const claims = { iss: issuer, aud: audience, att, exp, prf: prf.map(String) }
    const optional = { ...(fct.length > 0 && { fct }), ...(nnc && { nnc }), ...(nbf && { nbf }) }
    const header = { alg: signature.algorithm, ucv: v, typ: 'JWT' }
    const payload = Buffer.from(`${segment(header)}.${segment({ ...claims, ...optional })}`, 'latin1')

    let signed: boolean | undefined
    return {
      cid,
      id: createHash('sha256').update(payload).digest('base64url'),
      issuer,
      audience,
      capabilities: att,
      expiration: exp ?? Number.POSITIVE_INFINITY,
      notBefore: nbf,
      proofs: prf as Link[],
      isSigned: () => (signed ??= verifies(service.is(issuer) ? service.key : issuer, payload, signature)),
    }
  })

function segment(value: object): string {
  const bytes = dagJson.encode(value)
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64url')
}

const dids = new LRUCache<string, DID>({ max: 5000 })

function didOf(principal: UCAN.Principal): DID {
  const bytes = principal as unknown as Uint8Array
  if (bytes.length > MAX_PRINCIPAL_BYTES) throw pastLimit('bytes a DID', MAX_PRINCIPAL_BYTES)
  const key = Buffer.from(bytes).toString('latin1')
  // The copy matters: the library reads a did:web to the end of whatever buffer it lies in.
  const did = dids.get(key) ?? (Principal.decode(new Uint8Array(bytes)).did() as DID)
  dids.set(key, did)
  return did
}

const keys = new LRUCache<DID, KeyObject>({ max: 5000 })

function publicKeyOf(did: DID): KeyObject {
  const bytes = Buffer.from(Principal.parse(did))
  if (bytes[0] === 0xed && bytes[1] === 0x01) {
    return createPublicKey({
      format: 'jwk',
      key: { kty: 'OKP', crv: 'Ed25519', x: bytes.subarray(2).toString('base64url') },
    })
  }
  if (bytes[0] !== 0x85 || bytes[1] !== 0x24) throw new Error('Neither an Ed25519 nor an RSA key')
  const key = createPublicKey({ format: 'der', type: 'pkcs1', key: bytes.subarray(2) })
  if ((key.asymmetricKeyDetails?.modulusLength ?? 0) < 2048) throw new Error('The RSA key is too short')
  return key
}

/** Ed25519 keys, and the RSA keys that ucanto's agents keep in browsers. Any other DID signs nothing. */
function verifies(did: DID, payload: Uint8Array, signature: UCAN.SignatureView): boolean {
  try {
    const key = keys.get(did) ?? publicKeyOf(did)
    keys.set(did, key)
    const [algorithm, digest] = key.asymmetricKeyType === 'rsa' ? ['RS256', 'sha256'] : ['EdDSA', null]
    return signature.algorithm === algorithm && verify(digest, payload, key, signature.raw)
  } catch {
    return false
  }
}
