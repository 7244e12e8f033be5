import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Name } from '@postern/capabilities/scalars'
import { resourceOf } from '../consume/entry.ts'
import { detectContentType, HEAD_BYTES } from '../content/content-type.ts'
import { createSeal } from '../content/sealed.ts'
import { type ContentInput, contentOf } from '../content/source.ts'
import { streamOf } from '../content/streams.ts'
import { actingFor } from '../delegation/subjects.ts'
import type { Session } from '../session.ts'

export interface SealOptions {
  schema: string
  name: string
  field: string
  content: ContentInput
}

export interface Sealed {
  /** The ciphertext, to put in the store. */
  stream: ReadableStream<Uint8Array>
  /** To publish beside the object's `uri`: the key, wrapped to the service, and the plaintext's type. */
  key: string
  contentType: string
}

/** Encrypts content for a sealed field that will lie in the publisher's own store. */
export async function seal(
  session: Session,
  { schema, name, field, content: input }: SealOptions,
): Promise<Sealed> {
  const content = contentOf(input)
  if (!content) throw new PosternError('InvalidArguments', 'content must be fromFile(path), a Blob or bytes.')
  const resource = resourceOf({ owner: actingFor(session), schema, name })
  const { key, encrypt } = await createSeal(session.info, {
    resource,
    field: parse(Name, field, 'the field'),
  })
  let head: Uint8Array = new Uint8Array()
  for await (head of content.source.chunks()) break
  const contentType = await detectContentType(content, head.subarray(0, HEAD_BYTES))
  return { stream: streamOf(encrypt(content.source.chunks())), key, contentType }
}
