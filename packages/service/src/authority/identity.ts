import { createPrivateKey, createPublicKey, sign } from 'node:crypto'
import * as Principal from '@ipld/dag-ucan/did'
import * as Signature from '@ipld/dag-ucan/signature'
import { PosternError } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import type { Signer } from '@ucanto/interface'

/** How `@ucanto/principal` writes a key: `M`, then in base64 a tag, 32 secret bytes, a tag and 32 public bytes. */
const KEY_FORMAT = /^Mg[C-D][A-Za-z0-9+/]{89}=$/
const PKCS8_ED25519_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Who the service is. It answers to two names: its DID, and the did:key of the key that signs for it. */
export interface Identity {
  did: DID
  key: DID
  is(did: string): boolean
  /** Whether two DIDs name one party: they are equal, or both are the service's. */
  same(a: string, b: string): boolean
  /** The one name under which a party is stored. */
  canonical(did: DID): DID
  /** Signs as whichever of the two names was addressed. */
  signerFor(audience: string): Signer
}

export function createIdentity(secret: string, did?: DID): Identity {
  if (!KEY_FORMAT.test(secret)) {
    throw new PosternError(
      'InvalidConfiguration',
      'The service key is not an Ed25519 key. Make one with `postern operator keys`.',
    )
  }
  const seed = Buffer.from(secret.slice(1), 'base64').subarray(2, 34)
  const privateKey = createPrivateKey({
    key: Buffer.concat([PKCS8_ED25519_PREFIX, seed]),
    format: 'der',
    type: 'pkcs8',
  })
  const publicKey = Buffer.from(createPublicKey(privateKey).export({ format: 'jwk' }).x ?? '', 'base64url')
  const key = Principal.decode(Uint8Array.of(0xed, 0x01, ...publicKey)).did() as DID
  const name = did ?? key
  const is = (other: string) => other === name || other === key

  return {
    did: name,
    key,
    is,
    same: (a, b) => a === b || (is(a) && is(b)),
    canonical: (other) => (is(other) ? key : other),
    signerFor: (audience) =>
      ({
        did: () => (audience === key ? key : name),
        signatureCode: Signature.EdDSA,
        signatureAlgorithm: 'EdDSA',
        sign: async (payload: Uint8Array) =>
          Signature.create(Signature.EdDSA, sign(null, payload, privateKey)),
      }) as unknown as Signer,
  }
}

/** A DID that no UCAN can name, such as one that was cut short, would be revoked to no effect. */
export function asInUcan(did: DID): DID {
  try {
    return Principal.parse(did).did() as DID
  } catch {
    throw new PosternError(
      'InvalidArguments',
      'The audience is not a DID. Give the whole of it, such as did:key:z6Mk….',
    )
  }
}
