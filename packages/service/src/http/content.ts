import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { Blobs } from '../adapters/dynamodb/blobs.ts'
import { NoSecret, tableSecret } from '../adapters/dynamodb/secret.ts'
import { Table } from '../adapters/dynamodb/table.ts'
import { Blocks } from '../adapters/s3/blocks.ts'
import { Bucket, createS3Client } from '../adapters/s3/bucket.ts'
import { PublisherStores } from '../adapters/s3/publisher-stores.ts'
import { outcomeOf, toFailure } from '../base/failure.ts'
import { logToStdout } from '../base/log.ts'
import { isLive } from '../content/link.ts'
import type { ContentOptions } from '../options.ts'
import {
  type HttpRequest,
  noSuchPath,
  preflight,
  refusal,
  respond,
  type StreamedResponse,
} from './message.ts'
import { readRange } from './range.ts'
import { CAR_HEADERS, carOf, findBlock } from './reads/car.ts'

/** Makes the function that streams what lies under `/content/`: objects in publishers' stores, and large CARs. */
export function createContentServer(
  options: ContentOptions,
): (request: HttpRequest) => Promise<StreamedResponse> {
  const log = options.log ?? logToStdout
  const table = new Table(options.table, options.dynamodb)
  const blocks = new Blocks(new Bucket(createS3Client(options.s3), options.buckets.blocks))
  const [blobs, stores, secret] = [
    new Blobs(table),
    new PublisherStores(options.stores),
    tableSecret(table, 'read'),
  ]

  async function streamBlob(
    { method, query, headers }: HttpRequest,
    id: { resource: Hex; id: string },
  ): Promise<StreamedResponse> {
    const mac = await secret().catch((error) =>
      error instanceof NoSecret ? undefined : Promise.reject(error),
    )
    const blob =
      mac && isLive(mac, id, new URLSearchParams(query)) ? await blobs.findPublished(id) : undefined
    if (!blob || !('uri' in blob.location))
      throw new PosternError(
        'LinkExpired',
        'This link has expired or was changed. Invoke content/fetch for a new one.',
      )

    const { bucket, key, size, etag } = await stores.open(blob.location)
    const changed = () =>
      new PosternError(
        'ContentChanged',
        'The publisher has replaced the content. Fetch it again from the start.',
      )
    const { 'if-match': ifMatch = '*', 'if-range': ifRange = etag } = headers
    if (!ifMatch.split(',').some((tag) => ['*', etag].includes(tag.trim()))) throw changed()
    const range = headers.range === undefined || ifRange !== etag ? undefined : readRange(headers.range, size)
    const body = method === 'HEAD' ? '' : await bucket.stream(key, etag, range)
    if (body === undefined) throw changed()
    const described = {
      'content-type': blob.contentType,
      'content-disposition': 'attachment',
      'content-length': String(range ? range.end - range.start + 1 : size),
      'accept-ranges': 'bytes',
      etag,
      ...(range && { 'content-range': `bytes ${range.start}-${range.end}/${size}` }),
    }
    return respond(range ? 206 : 200, described, body)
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
      return refusal(
        toFailure(error),
        isPosternError(error, 'RangeNotSatisfiable')
          ? { 'content-range': `bytes */${error.details.size}` }
          : {},
      )
    }
  }
}
