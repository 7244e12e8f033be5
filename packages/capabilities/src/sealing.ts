import { Decrypter, Encrypter } from 'age-encryption'
import { base64pad } from 'multiformats/bases/base64'
import * as z from 'zod'
import { Hash } from './scalars.ts'

/** A sealed field's key (an age identity), with the one place that it is for. */
const FieldKey = z.strictObject({
  format: z.literal('postern/field-key@1'),
  resource: Hash,
  field: z.string(),
  identity: z.string().startsWith('AGE-SECRET-KEY-1'),
})
type Place = Pick<z.infer<typeof FieldKey>, 'resource' | 'field'>

/** Wraps a field's key to an age recipient. The place is inside the ciphertext, so it cannot be changed. */
export async function wrapKey(
  identity: string,
  { resource, field }: Place,
  recipient: string,
): Promise<string> {
  const encrypter = new Encrypter()
  encrypter.addRecipient(recipient)
  const key: z.infer<typeof FieldKey> = { format: 'postern/field-key@1', resource, field, identity }
  return base64pad.baseEncode(await encrypter.encrypt(JSON.stringify(key)))
}

/** The key inside `wrapped`; nothing unless one of `identities` opens it and it was made for `place`. */
export async function unwrapKey(
  wrapped: string,
  place: Place,
  identities: string[],
): Promise<string | undefined> {
  const decrypter = new Decrypter()
  for (const identity of identities) decrypter.addIdentity(identity)
  try {
    const key = FieldKey.parse(JSON.parse(await decrypter.decrypt(base64pad.baseDecode(wrapped), 'text')))
    return key.resource === place.resource && key.field === place.field ? key.identity : undefined
  } catch {
    return undefined
  }
}
