import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { Blobs } from '../adapters/dynamodb/blobs.ts'
import { NoSecret, tableSecret } from '../adapters/dynamodb/secret.ts'
import { Table } from '../adapters/dynamodb/table.ts'
import { Blocks } from '../adapters/s3/blocks.ts'
import { Bucket, createS3Client } from '../adapters/s3/bucket.ts'
import { PublisherStores } from '../adapters/s3/publisher-stores.ts'
import { outcomeOf, toFailure } from '../base/failure.ts'
import { logToStdout } from '../base/log.ts'
import { isLive, objectOf } from '../content/link.ts'
import type { ContentOptions } from '../options.ts'
import {
  type HttpRequest,
  noSuchPath,
  preflight,
  refusal,
  respond,
  type StreamedResponse,
  withReceipt,
} from './message.ts'
import { checked, serveObject } from './object.ts'
import { CAR_HEADERS, carOf, findBlock } from './reads/car.ts'

/** Makes the function that streams what lies under `/content/`: stores' objects, large x402 answers and CARs. */
export function createContentServer(
  options: ContentOptions,
): (request: HttpRequest) => Promise<StreamedResponse> {
  const log = options.log ?? logToStdout
  const table = new Table(options.table, options.dynamodb)
  const s3 = createS3Client(options.s3)
  const blocks = new Blocks(new Bucket(s3, options.buckets.blocks))
  const content = options.buckets.content ? new Bucket(s3, options.buckets.content) : undefined
  const [blobs, stores, secret] = [
    new Blobs(table),
    new PublisherStores(options.stores),
    tableSecret(table, 'read'),
  ]

  async function streamBlob(
    request: HttpRequest,
    id: { resource: Hex; id: string },
  ): Promise<StreamedResponse> {
    const mac = await secret().catch((error) =>
      error instanceof NoSecret ? undefined : Promise.reject(error),
    )
    const query = new URLSearchParams(request.query)
    const blob = mac && isLive(mac, id, query) ? await blobs.findPublished(id) : undefined
    if (!blob)
      throw new PosternError(
        'LinkExpired',
        'This link has expired or was changed. Invoke content/fetch for a new one.',
      )

    const { bucket, key, size, etag } = await objectOf({ content, stores }, blob)
    const receipt = query.get('x402')
    const response = await serveObject(
      request,
      { size, etag, contentType: blob.contentType },
      async (range) => {
        const body = await bucket.stream(key, etag, range)
        // Postern's own client checks the digest. An x402 client cannot.
        const isWhole = !range || range.end - range.start + 1 === size
        return body && receipt !== null && isWhole ? checked(body, blob.sha256) : body
      },
    )
    return withReceipt(response, receipt)
  }

  async function route(request: HttpRequest): Promise<StreamedResponse> {
    if (request.method === 'OPTIONS') return preflight()
    if (request.method !== 'GET' && request.method !== 'HEAD') throw noSuchPath()
    const [, resource, id] = /^\/content\/(0x[0-9a-f]{64})\/([0-9a-f]{32})$/.exec(request.path) ?? []
    if (resource && id) return streamBlob(request, { resource: resource as Hex, id })
    const [, cid] = /^\/content\/ipfs\/(\w{1,100})$/.exec(request.path) ?? []
    if (!cid) throw noSuchPath()
    const root = await findBlock(blocks, cid)
    return respond(200, CAR_HEADERS, request.method === 'HEAD' ? '' : carOf(blocks, root.cid, 'all'))
  }

  return async (request) => {
    try {
      const response = await route(request)
      log({ level: 'info', event: 'content', outcome: 'ok' })
      return response
    } catch (error) {
      log({ event: 'content', ...outcomeOf(error) })
      return refusal(toFailure(error))
    }
  }
}
