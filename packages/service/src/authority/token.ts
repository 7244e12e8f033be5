import { createHash, createPublicKey, type KeyObject, verify } from 'node:crypto'
import * as dagJson from '@ipld/dag-json'
import type * as UCAN from '@ipld/dag-ucan'
import * as Principal from '@ipld/dag-ucan/did'
import * as Signature from '@ipld/dag-ucan/signature'
import type { ChainLink as LinkOf, Ucan } from '@postern/capabilities/chains'
import { decoded } from '@postern/capabilities/decode'
import { revocationsNamedIn } from '@postern/capabilities/revocation'
import type { DID } from '@postern/capabilities/scalars'
import type { UcanBlock } from '@postern/capabilities/ucan'
import type { Link } from '@ucanto/interface'
import { LRUCache } from 'lru-cache'
import type { Identity } from './identity.ts'

/** A UCAN, with what the service keeps track of it by. */
export interface Token extends Ucan {
  /**
   * The hash of what the issuer signed. Anyone can re-encode a UCAN under another CID with its signature
   * intact, so revocations, counts and replays go by this.
   */
  id: string
  /** The revocations of everything that it names, and so was made after. */
  after: string[]
}

export type ChainLink = LinkOf<Token>

export const readToken = (cid: Link, ucan: UcanBlock, service: Identity): Token =>
  decoded('A UCAN', () => {
    const { iss, aud, att, exp, nbf, nnc, fct = [], prf = [], v, s } = ucan
    const signature = Signature.decode(s)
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
      proofs: prf as unknown as Link[],
      after: revocationsNamedIn(fct),
      isSigned: () => (signed ??= verifies(service.is(issuer) ? service.key : issuer, payload, signature)),
    }
  })

function segment(value: object): string {
  const bytes = dagJson.encode(value)
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64url')
}

const dids = new LRUCache<string, DID>({ max: 5000 })

function didOf(bytes: Uint8Array): DID {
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
  const { modulusLength = 0, publicExponent } = key.asymmetricKeyDetails ?? {}
  // A long exponent makes each signature a hundred times dearer to check.
  if (modulusLength < 2048 || publicExponent !== 65537n) throw new Error('Not a usual RSA key')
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
