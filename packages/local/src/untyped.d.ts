// The parts of the two untyped servers that the local stack uses.

declare module 'dynalite' {
  export default function dynalite(options: {
    path: string
    createTableMs: number
  }): import('node:http').Server
}

declare module '@20minutes/s3rver' {
  import type { IncomingHttpHeaders, RequestListener } from 'node:http'
  import type { Readable } from 'node:stream'

  export type Metadata = Record<string, string | number>

  export interface Written {
    size: number
    md5: string
  }

  export interface StoredObject {
    bucket: string
    key: string
    content: Readable | null
    metadata: Metadata
    size: number
    range?: { start: number; end: number }
  }

  export interface Store {
    rootDirectory: string
    getResourcePath(bucket: string, key: string | undefined, resource: string): string
    putContent(path: string, content: Readable | null): Promise<[size: number, md5: string]>
    putMetadata(bucket: string, key: string, metadata: Metadata, md5: string): Promise<void>
    getObject(bucket: string, key: string): Promise<StoredObject | null>
    putObject(object: StoredObject): Promise<Written>
    deleteObject(bucket: string, key: string): Promise<void>
    putPart(bucket: string, uploadId: string, partNumber: string, content: Readable): Promise<Written>
    putObjectMultipart(
      bucket: string,
      uploadId: string,
      parts: { number: number; etag: string }[],
    ): Promise<Written>
  }

  export interface Context {
    method: string
    path: string
    query: Record<string, string | string[] | undefined>
    headers: IncomingHttpHeaders
    params: { bucket: string; key: string }
    state: { service?: string; vhost: boolean }
    mountPath?: string
    status: number
    type: string
    body: string
    store: Store
  }

  export type Middleware = (context: Context, next: () => Promise<void>) => Promise<void>

  export default class S3rver {
    constructor(options: {
      directory: string
      silent: boolean
      vhostBuckets: boolean
      configureBuckets: { name: string; configs: string[] }[]
    })
    middleware: Middleware[]
    configureBuckets(): Promise<void>
    callback(): RequestListener
  }
}

declare module '@20minutes/s3rver/lib/models/error.js' {
  export default class S3Error extends Error {
    constructor(code: string, message: string)
    code: string
  }
}
