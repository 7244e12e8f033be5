import type { ContentKind } from '@postern/capabilities/definition'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { ApiOptions } from '../options.ts'

type Place = { resource: Hex; field: string }
type Keys = Pick<ApiOptions, 'sealingKeys'>

const sealing = () => import('@postern/capabilities/sealing')

/** A sealed field's key, if `wrapped` opens with one of the service's keys and was made for `place`. */
export async function openFieldKey(
  { sealingKeys = [] }: Keys,
  wrapped: string | undefined,
  place: Place,
): Promise<string | undefined> {
  return wrapped === undefined ? undefined : (await sealing()).unwrapKey(wrapped, place, sealingKeys)
}

async function fieldKeyOf(keys: Keys, blob: Blob): Promise<string> {
  const key = await openFieldKey(keys, blob.wrappedKey, blob)
  if (key) return key
  throw new PosternError(
    'InvalidSealedKey',
    "None of the service's sealing keys opens this field. Ask the operator to restore the retired key.",
  )
}

/** A sealed field's plaintext, for a client that cannot decrypt. */
export async function decryptContent(keys: Keys, blob: Blob, ciphertext: Uint8Array): Promise<Uint8Array> {
  const decrypter = new (await import('age-encryption')).Decrypter()
  decrypter.addIdentity(await fieldKeyOf(keys, blob))
  return decrypter.decrypt(ciphertext).catch(() => {
    throw new PosternError(
      'ContentChanged',
      'The sealed content is changed or cut short. Tell the publisher.',
    )
  })
}

/** Whether `key` opens the age file that begins with `start`. */
export async function opensContent(key: string, start: Uint8Array): Promise<boolean> {
  const decrypter = new (await import('age-encryption')).Decrypter()
  try {
    decrypter.addIdentity(key)
    await decrypter.decryptHeader(start)
    return true
  } catch {
    return false
  }
}

/**
 * Goes into the id of a sealed blob. It changes when the oldest sealing key is retired, so that content whose
 * key may not open any more is published afresh, and not taken for unchanged.
 */
export const sealingEra = ({ sealingKeys }: Keys, kind: ContentKind): string =>
  (kind === 'encrypted' && sealingKeys?.at(-1)) || ''

/** Wraps a field's key to a caller. Gives nothing if `recipient` is not a usable age recipient. */
async function wrapFieldKey(key: string, place: Place, recipient: string): Promise<string | undefined> {
  const { wrapKey } = await sealing()
  return wrapKey(key, place, recipient).catch(() => undefined)
}

/** A sealed field's key, wrapped to the caller's one-time recipient. */
export async function releaseKey(keys: Keys, blob: Blob, recipient: string | undefined): Promise<string> {
  const key = await fieldKeyOf(keys, blob)
  const wrapped = recipient && (await wrapFieldKey(key, blob, recipient))
  if (wrapped) return wrapped
  throw new PosternError(
    'InvalidArguments',
    'The field is sealed. Give a one-time age recipient as "recipient", and its key is wrapped to that.',
  )
}
