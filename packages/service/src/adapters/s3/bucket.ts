import { createHash } from 'node:crypto'
import type { Readable } from 'node:stream'
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadBucketCommand,
  HeadObjectCommand,
  type HeadObjectOutput,
  PutObjectCommand,
  paginateListParts,
  S3Client,
  type S3ClientConfig,
  type S3ServiceException,
  UploadPartCommand,
} from '@aws-sdk/client-s3'
import { getSignedUrl } from '@aws-sdk/s3-request-presigner'
import type { Hex } from '@postern/capabilities/scalars'
import { outage } from '../../base/failure.ts'

export interface ObjectHead {
  size: number
  etag: string
  contentType: string | undefined
  /** Whether it is stored with a Content-Encoding, so that its bytes and size depend on who asks. */
  encoded: boolean
}

export const createS3Client = (config: S3ClientConfig = {}): S3Client =>
  new S3Client({
    // By default the SDK signs an empty body's checksum into presigned PUTs, which real servers refuse.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: 3000, socketTimeout: 60_000 },
    ...config,
  })

/** Gives `undefined` for the errors that `expected` picks out. Any other is an outage. */
const answered = <T>(call: Promise<T>, expected?: (error: S3ServiceException) => boolean) =>
  call.catch((error: S3ServiceException) =>
    expected?.(error) ? undefined : Promise.reject(outage('storage', error)),
  )

const isMissing = ({ name }: Error) => name === 'NoSuchKey' || name === 'NotFound'
const statusOf = (error: S3ServiceException) => error.$metadata?.httpStatusCode ?? 0

/** A wrong region gives 301 or 400. A missing object gives 403 to a key that may not list the bucket. */
const UNREADABLE = [301, 400, 403, 404]
const PEEK_BYTES = 4096

/** R2 decodes an encoded object on the way, and then tells neither its encoding nor its size. */
const headOf = (object: HeadObjectOutput, size: number | undefined): ObjectHead => ({
  size: size ?? 0,
  etag: object.ETag ?? '',
  contentType: object.ContentType,
  encoded: size === undefined || /gzip|deflate|br|zstd|compress/i.test(object.ContentEncoding ?? ''),
})

/** A server may ignore Range and send everything. */
async function startOf(body: Readable): Promise<Uint8Array> {
  let start = Buffer.alloc(0)
  for await (const chunk of body) {
    start = Buffer.concat([start, chunk])
    if (start.length > PEEK_BYTES) break
  }
  return start.subarray(0, PEEK_BYTES)
}

/** One S3 bucket. */
export class Bucket {
  readonly #client: S3Client
  readonly #name: string

  constructor(client: S3Client, name: string) {
    this.#client = client
    this.#name = name
  }

  #at = (Key: string) => ({ Bucket: this.#name, Key })

  async check(): Promise<void> {
    await answered(this.#client.send(new HeadBucketCommand({ Bucket: this.#name })))
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    await answered(this.#client.send(new PutObjectCommand({ ...this.#at(key), Body: bytes })))
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const object = await answered(this.#client.send(new GetObjectCommand(this.#at(key))), isMissing)
    return object?.Body && answered(object.Body.transformToByteArray())
  }

  async head(key: string): Promise<ObjectHead | undefined> {
    const head = await answered(this.#client.send(new HeadObjectCommand(this.#at(key))), isMissing)
    return head && headOf(head, head.ContentLength)
  }

  /**
   * An object's head and first bytes; nothing if it is missing or cannot be read. A HEAD alone would succeed
   * for an object that is archived, or under a KMS key that may not be used.
   */
  async peek(key: string): Promise<(ObjectHead & { start: Uint8Array }) | undefined> {
    const command = new GetObjectCommand({ ...this.#at(key), Range: `bytes=0-${PEEK_BYTES - 1}` })
    const object = await answered(
      this.#client
        .send(command)
        .catch((error) => (statusOf(error) === 416 ? 'empty' : Promise.reject(error))),
      (error) => UNREADABLE.includes(statusOf(error)),
    )
    if (object === 'empty') return this.head(key).then((head) => head && { ...head, start: new Uint8Array() })
    if (!object) return undefined
    const size = object.ContentRange ? Number(object.ContentRange.split('/')[1]) : object.ContentLength
    return {
      ...headOf(object, size),
      start: (await answered(startOf(object.Body as Readable))) as Uint8Array,
    }
  }

  /** The bytes from `range.start` to `range.end` inclusive, or all; nothing if the object is not `etag` any more. */
  async stream(
    key: string,
    etag: string,
    range?: { start: number; end: number },
  ): Promise<Readable | undefined> {
    const Range = range && `bytes=${range.start}-${range.end}`
    const object = await answered(
      this.#client.send(new GetObjectCommand({ ...this.#at(key), Range, IfMatch: etag })),
      (error) => isMissing(error) || error.name === 'PreconditionFailed',
    )
    return object?.Body as Readable | undefined
  }

  /** The SHA-256 of an object, which it reads whole; nothing if the object is not `etag` any more. */
  async digest(key: string, etag: string): Promise<Hex | undefined> {
    const body = await this.stream(key, etag)
    if (!body) return undefined
    const hash = createHash('sha256')
    await answered(body.forEach((chunk) => void hash.update(chunk)))
    return `0x${hash.digest('hex')}`
  }

  async delete(key: string): Promise<void> {
    await answered(this.#client.send(new DeleteObjectCommand(this.#at(key))))
  }

  /** A URL that downloads the object, and never shows it as a page. */
  downloadUrl(key: string, contentType: string, seconds: number): Promise<string> {
    const command = new GetObjectCommand({
      ...this.#at(key),
      ResponseContentType: contentType,
      ResponseContentDisposition: 'attachment',
    })
    return getSignedUrl(this.#client, command, { expiresIn: seconds })
  }

  async beginUpload(key: string): Promise<string> {
    const begun = await answered(this.#client.send(new CreateMultipartUploadCommand(this.#at(key))))
    return begun?.UploadId ?? Promise.reject(outage('storage'))
  }

  /**
   * A URL that takes exactly `size` bytes as part `index`, counted from 0, while the upload is open. With `md5` it
   * takes only bytes of that digest. S3 refuses a Content-MD5 header that is not signed, so it has to be known here.
   */
  partUrl(
    key: string,
    UploadId: string,
    part: { index: number; size: number; md5?: string | undefined },
    seconds: number,
  ): Promise<string> {
    const command = new UploadPartCommand({
      ...this.#at(key),
      UploadId,
      PartNumber: part.index + 1,
      ContentLength: part.size,
      ContentMD5: part.md5,
    })
    return getSignedUrl(this.#client, command, { expiresIn: seconds })
  }

  /** The ETags of an open upload's parts by index, empty for a missing one. Nothing if it is not open. */
  storedParts(key: string, UploadId: string): Promise<string[] | undefined> {
    const list = async () => {
      const etags: string[] = []
      for await (const page of paginateListParts({ client: this.#client }, { ...this.#at(key), UploadId })) {
        for (const { PartNumber = 0, ETag = '' } of page.Parts ?? []) etags[PartNumber - 1] = ETag
      }
      return Array.from(etags, (etag) => etag ?? '')
    }
    return answered(list(), ({ name }) => name === 'NoSuchUpload')
  }

  /** Closes an upload, and gives its object. Nothing if the parts are not those. Safe to repeat. */
  async finishUpload(key: string, UploadId: string, etags: string[]): Promise<ObjectHead | undefined> {
    // Some servers fail on an ETag that has lost its quotes, and that would look like an outage.
    const Parts = etags.map((etag, index) => ({
      ETag: `"${etag.replaceAll('"', '')}"`,
      PartNumber: index + 1,
    }))
    await answered(
      this.#client.send(
        new CompleteMultipartUploadCommand({ ...this.#at(key), UploadId, MultipartUpload: { Parts } }),
      ),
      ({ name }) => ['NoSuchUpload', 'InvalidPart', 'InvalidPartOrder', 'EntityTooSmall'].includes(name),
    )
    return this.head(key)
  }

  async abortUpload(key: string, UploadId: string): Promise<void> {
    await answered(
      this.#client.send(new AbortMultipartUploadCommand({ ...this.#at(key), UploadId })),
      ({ name }) => name === 'NoSuchUpload',
    )
  }
}
