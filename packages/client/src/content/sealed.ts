import type { ServiceInfo } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { unwrapKey, wrapKey } from '@postern/capabilities/sealing'
import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from 'age-encryption'
import { chunksOf, streamOf } from './streams.ts'

interface Place {
  resource: Hex
  field: string
}

async function encrypterFor(identity: string): Promise<Encrypter> {
  const encrypter = new Encrypter()
  encrypter.addRecipient(await identityToRecipient(identity))
  return encrypter
}

/** A fresh key for one upload of one field. */
export interface Seal {
  /** The key, wrapped to the service. */
  key: string
  sizeOf(plaintextSize: number): number
  encrypt(plaintext: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array>
}

export async function createSeal({ sealingRecipient }: ServiceInfo, place: Place): Promise<Seal> {
  if (!sealingRecipient) {
    throw new PosternError(
      'InvalidConfiguration',
      'This service has no sealing key, so it takes no encrypted fields. Ask its operator to set one.',
    )
  }
  const identity = await generateX25519Identity()
  const encrypter = await encrypterFor(identity)
  // Every header for one X25519 recipient has the same length, so any stream tells the size of all.
  const { size } = await encrypter.encrypt(new Blob().stream())
  return {
    key: await wrapKey(identity, place, sealingRecipient),
    sizeOf: size,
    async *encrypt(plaintext) {
      yield* chunksOf(await encrypter.encrypt(streamOf(plaintext)))
    },
  }
}

const failure = (cause?: unknown) =>
  new PosternError(
    'DecryptionFailed',
    'The sealed content is changed or cut short, or its key is for something else. Tell the publisher.',
    {},
    { cause },
  )

/** A one-time key that the service wraps a field's key to, so that no receipt holds that in the clear. */
export async function createOpener(place: Place) {
  const identity = await generateX25519Identity()
  return {
    recipient: await identityToRecipient(identity),
    /** Each chunk is authenticated before it is given out; that none is missing is known only at the end. */
    async *decrypt(wrapped: string, ciphertext: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      const key = await unwrapKey(wrapped, place, [identity])
      if (!key) throw failure()
      const decrypter = new Decrypter()
      decrypter.addIdentity(key)
      const source = ciphertext[Symbol.asyncIterator]()
      try {
        yield* chunksOf(await decrypter.decrypt(streamOf({ [Symbol.asyncIterator]: () => source })))
      } catch (error) {
        throw error instanceof PosternError ? error : failure(error)
      } finally {
        // A header that does not open leaves the stream locked, and the connection open.
        await source.return?.()
      }
    },
  }
}
