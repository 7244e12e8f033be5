import * as z from 'zod'
import { AccessTree } from '../access.ts'
import { capability } from '../capability.ts'
import { limits } from '../limits.ts'
import { Address, Base64, ContentType, Count, Hash, isMap, Name, Text, Uint } from '../scalars.ts'

const AnyMap = z.custom<Record<string, unknown>>(isMap, 'must be a map')

export const registerSchema = capability({
  can: 'schema/register',
  summary: 'Registers a schema under a name that nobody has taken.',
  nb: z.strictObject({ name: Name, definition: AnyMap, agentId: Text.optional() }),
  ok: z.object({ schemaId: Hash, schemaCid: z.string() }),
})

export const upload = capability({
  can: 'publish/upload',
  summary: "Merges records into the publisher's manifest for a schema, all or nothing.",
  nb: z.strictObject({
    schema: Name,
    records: z.array(z.strictObject({ name: Name, fields: AnyMap, price: Uint.optional() })).min(1),
    price: Uint,
    access: AccessTree.optional(),
    /** Lets buyers settle with the Registry. Like `hook`, which implies it, it is fixed at a record's first listing. */
    onChain: z.literal(true).optional(),
    hook: Address.refine((address) => BigInt(address) !== 0n, 'must not be the zero address').optional(),
    overwrite: z.boolean().optional(),
    /** Checks everything and reports `changes`, but stores nothing and uses up no delegation. */
    dryRun: z.boolean().optional(),
  }),
  ok: z.object({
    /** Null only in a dry run before the first upload. */
    manifest: z.string().nullable(),
    resources: z.array(Hash),
    changes: z.array(z.enum(['added', 'changed', 'unchanged'])),
    /** The records whose conditions give way to payment alone because `access` was left out, if there are any. */
    conditionsDropped: z.array(z.string()).optional(),
  }),
})

export const remove = capability({
  can: 'publish/remove',
  summary: 'Ends the sale of records. Their buyers keep access.',
  nb: z.strictObject({ schema: Name, names: z.array(Name).min(1) }),
  ok: z.object({ manifest: z.string() }),
})

const UploadId = z.string().regex(/^[0-9a-f]{32}\.[0-9a-f]{32}$/, 'must come from publish/blob/begin')

const Md5 = z.string().regex(/^[A-Za-z0-9+/]{21}[AQgw]==$/, 'must be an MD5 digest in base64')

export const beginBlobs = capability({
  can: 'publish/blob/begin',
  summary: 'Stages content for fields of records, and gives presigned URLs for its parts.',
  nb: z.strictObject({
    schema: Name,
    blobs: z
      .array(
        z.strictObject({
          name: Name,
          field: Name,
          /** `size` and `sha256` are the plaintext's, for a sealed field too. */
          size: Count.max(limits.blobBytes),
          sha256: Hash,
          contentType: ContentType,
          /** For a sealed field, the length of the ciphertext that will be uploaded. */
          sealedSize: Count.max(2 * limits.blobBytes).optional(),
          /** With `upload` and `from`, gives more or fresher URLs for an upload that is under way. */
          upload: UploadId.optional(),
          from: Count.optional(),
          /**
           * The MD5 of each part from `from` on, to be sent as its Content-MD5. An upload of several parts that is
           * begun with this list, even an empty one, gives a URL only for a part whose checksum it is told.
           */
          checksums: z.array(Md5).max(512).optional(),
          /** The content itself in base64, if it is small and not sealed. It then needs no upload and no `finish`. */
          bytes: z
            .base64()
            .max(
              4 * Math.ceil(limits.inlineBytes / 3),
              `must be at most ${limits.inlineBytes} bytes; upload more in parts`,
            )
            .optional(),
          /** Takes the content although the service has it, in place of the stored copy. Not for agents. */
          replace: z.boolean().optional(),
        }),
      )
      .min(1)
      .max(limits.blobsPerInvocation),
  }),
  ok: z.object({
    blobs: z.array(
      z.union([
        /** The service has this content for this field. With `stored`, it took the `bytes` for that. */
        z.object({ uri: z.string(), stored: z.boolean().optional() }),
        /** PUT part `from + i` (counted from 0; `partSize` bytes, the last one fewer) to `urls[i]`. */
        z.object({
          upload: UploadId,
          partSize: Count,
          parts: Count,
          from: Count,
          urls: z.array(z.string()),
          /** By part, the ETags of what an interrupted upload has stored. A missing part has an empty one. */
          etags: z.array(z.string()).optional(),
        }),
      ]),
    ),
  }),
})

export const finishBlobs = capability({
  can: 'publish/blob/finish',
  summary: 'Closes uploads for good, and gives the URIs that records can point at.',
  nb: z.strictObject({
    schema: Name,
    blobs: z
      .array(
        z.strictObject({
          name: Name,
          field: Name,
          upload: UploadId,
          /** The ETag header of each part's PUT, in order. */
          etags: z
            .array(z.string().regex(/^"?[\w-]{1,100}"?$/, 'must be an ETag'))
            .min(1)
            .max(10_000),
          /** For a sealed field: its wrapped key, and the digest of the ciphertext. */
          sealed: z.strictObject({ key: Base64, sha256: Hash }).optional(),
        }),
      )
      .min(1)
      .max(limits.blobsPerInvocation),
  }),
  ok: z.object({ uris: z.array(z.string()) }),
})
