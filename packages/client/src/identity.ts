import type { Identity } from '@semaphore-protocol/identity'

const derived = new WeakMap<Uint8Array, Identity>()

/** The Semaphore identity of a private key. Deriving it takes some 20 ms, so that is done once for each array. */
export async function identityOf(key: Uint8Array): Promise<Identity> {
  const { Identity } = await import('@semaphore-protocol/identity')
  const identity = derived.get(key) ?? new Identity(key)
  derived.set(key, identity)
  return identity
}
