import type { DID } from '@postern/capabilities/scalars'
import type { Blob, Upload } from '../adapters/dynamodb/blobs.ts'
import { partsOf } from './parts.ts'

/** Who sends content, and for whom. They are the same unless an agent sends it. */
export interface Sender {
  owner: DID
  uploader: DID
}

export const senderOf = (input: { subject: DID; issuer: DID; delegated: boolean }): Sender => ({
  owner: input.subject,
  uploader: input.delegated ? input.issuer : input.subject,
})

/**
 * Whether the service always holds such content against its announced digest. Of anything larger, and of the
 * plaintext of a sealed field, the digest is only its uploader's word.
 */
export const isVerified = ({ kind, size }: Pick<Blob, 'kind' | 'size'>): boolean =>
  kind !== 'encrypted' && partsOf(size).parts === 1

/** Whether `blob` may stand in for bytes that the sender holds: on the service's word, the publisher's or their own. */
export const isTrusted = (blob: Blob, { owner, uploader }: Sender): boolean =>
  isVerified(blob) || blob.uploader === owner || blob.uploader === uploader

/** Whether the sender began `upload`. One with no known uploader is the publisher's alone to go on with. */
export const isSenders = (upload: Upload, { owner, uploader }: Sender): boolean =>
  (upload.uploader ?? owner) === uploader
