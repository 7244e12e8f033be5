import { hkdf } from '@noble/hashes/hkdf'
import { sha256 } from '@noble/hashes/sha2'
import { bytesToHex } from '@noble/hashes/utils'
import { PosternError } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Signer } from '@ucanto/interface'
import * as ed25519 from '@ucanto/principal/ed25519'
import { readSeed, rootSecretOf } from './seed.ts'

// These labels are a stored format: changing one would orphan every purchase made under it.
const derive = (root: Uint8Array, ...label: (string | number)[]): Uint8Array =>
  hkdf(sha256, root, 'postern/keys/1', JSON.stringify(label), 32)

/** What a buyer needs for one record at one service. Without the seed, no part gives away another. */
export interface PurchaseKeys {
  /** The private key of the Semaphore identity. */
  identity: Uint8Array
  holder: Signer
  /** Attempt 0, unless its nonce was cancelled or spent on something else. */
  salt(attempt: number): Hex
}

/** What a buyer needs for one purchase of one pass. */
export interface PassKeys extends Omit<PurchaseKeys, 'holder'> {
  /** The randomness that puts a ticket number at this position of the seed's order. */
  draw(position: number): Uint8Array
  /** The secret key of the ticket at this position, should it be given away. */
  givenKey(position: number): Uint8Array
}

export interface Keyring {
  seed: string
  signer: Signer
  /** `service` is the service's DID, not its key or URL: a did:web outlives both. */
  purchase(service: DID, resource: Hex): Promise<PurchaseKeys>
  /** `round` counts the seed's earlier purchases of the pass. */
  pass(service: DID, pass: Hex, round: number): PassKeys
}

export async function keyringOf(phrase: string): Promise<Keyring> {
  const seed = readSeed(phrase)
  const root = await rootSecretOf(seed)
  const purchaseKeys = async (service: DID, resource: Hex): Promise<PurchaseKeys> => ({
    identity: derive(root, 'identity', service, resource),
    holder: await ed25519.derive(derive(root, 'holder', service, resource)),
    salt: (attempt) => `0x${bytesToHex(derive(root, 'salt', service, resource, attempt))}`,
  })
  // Every step of a purchase asks for the same keys.
  let last: { id: string; keys: Promise<PurchaseKeys> } | undefined
  return {
    seed,
    signer: await ed25519.derive(derive(root, 'did')),
    purchase(service, resource) {
      const id = `${service} ${resource}`
      if (last?.id !== id) last = { id, keys: purchaseKeys(service, resource) }
      return last.keys
    },
    pass: (...round) => ({
      identity: derive(root, 'pass identity', ...round),
      salt: (attempt) => `0x${bytesToHex(derive(root, 'pass salt', ...round, attempt))}`,
      draw: (position) => derive(root, 'ticket order', ...round, position),
      givenKey: (position) => derive(root, 'ticket key', ...round, position),
    }),
  }
}

/** A key for one request, which ties that request to nobody. */
export const throwaway = (): Promise<Signer> => ed25519.generate()

/** A new key for an agent. Delegate to `did`, and give `key` to the agent alone. */
export async function createKey(): Promise<{ did: DID; key: string }> {
  const signer = await ed25519.generate()
  return { did: signer.did(), key: ed25519.format(signer) }
}

/**
 * The signer of a key, or else of a seed.
 * @example (await signerOf({ seed })).did()
 */
export async function signerOf({ seed, key }: { seed?: string; key?: string | Signer }): Promise<Signer> {
  if (key === undefined) return (await keyringOf(seed ?? '')).signer
  if (typeof key !== 'string') return key
  try {
    return ed25519.parse(key.trim())
  } catch {
    throw new PosternError(
      'InvalidConfiguration',
      'The key is not an Ed25519 private key in ucanto\'s form, which starts with "Mg". Check that it is whole.',
    )
  }
}
