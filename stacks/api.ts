import { streamLimits } from '@postern/functions/stream'
import type { Data } from './data.ts'
import { serveAt } from './domain.ts'
import { createFunction } from './function.ts'
import type { Configuration } from './settings.ts'

/** The handlers set their own CORS headers. With Lambda's as well, a browser would see two and refuse. */
const url = { cors: false }

/** The two functions that the public reaches, and the address to give to clients. */
export function createApi(configuration: Configuration, data: Data) {
  const { domain, streams } = configuration
  const content = createFunction('content', configuration, data, {
    url,
    streaming: true,
    memory: '512 MB',
    timeout: `${streamLimits.seconds + 10} seconds`,
    ...(streams && { concurrency: { reserved: streams } }),
    rights: { table: ['GetItem'], blocks: ['GetObject'], content: ['GetObject'], lists: ['blocks'] },
  })
  const api = createFunction('api', configuration, data, {
    url,
    // One whole core, for the verifier.
    memory: '1769 MB',
    timeout: '60 seconds',
    variables: { POSTERN_CONTENT_URL: content.url, POSTERN_DID: domain && `did:web:${domain}` },
    rights: {
      table: ['GetItem', 'BatchGetItem', 'Query', 'PutItem', 'UpdateItem', 'DeleteItem', 'BatchWriteItem'],
      blocks: ['GetObject', 'PutObject'],
      content: ['GetObject', 'PutObject', 'DeleteObject', 'AbortMultipartUpload', 'ListMultipartUploadParts'],
      lists: ['blocks', 'content'],
    },
  })
  return { api, content, address: domain ? serveAt(domain, configuration, api) : { url: api.url } }
}
