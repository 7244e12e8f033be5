import { PosternError } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import type { StoreOptions } from '../../options.ts'
import { Bucket, createS3Client } from './bucket.ts'

export interface StoreObject {
  bucket: Bucket
  key: string
  presign: boolean
}

/** A key is taken as it is written. Servers and proxies resolve `..` in different ways, so none is allowed. */
const isPlainKey = (key: string) =>
  Buffer.byteLength(key) <= 1024 &&
  !/[\p{Cc}\\]/u.test(key) &&
  key.split('/').every((part) => !/^\.{0,2}$/.test(part))

interface Store {
  options: StoreOptions
  prefix: string
  bucket?: Bucket
}

function bucketOf(store: Store): Bucket {
  const {
    uri,
    endpoint,
    region,
    accessKeyId,
    secretAccessKey,
    bucket = uri.split('/')[2] ?? '',
  } = store.options
  store.bucket ??= new Bucket(
    createS3Client({
      ...(endpoint && { endpoint, forcePathStyle: true }),
      region: region ?? (uri.startsWith('r2:') ? 'auto' : 'us-east-1'),
      credentials: { accessKeyId, secretAccessKey },
    }),
    bucket,
  )
  return store.bucket
}

/** The publishers' own buckets. */
export class PublisherStores {
  readonly #stores: Store[]

  constructor(stores: StoreOptions[] = []) {
    if (stores.some(({ uri, endpoint }) => uri.startsWith('r2:') && !endpoint)) {
      throw new PosternError(
        'InvalidConfiguration',
        'An r2:// store has no endpoint. Set it to https://<account id>.r2.cloudflarestorage.com.',
      )
    }
    this.#stores = stores
      .map((options) => ({ options, prefix: options.uri.replace(/\/?$/, '/') }))
      .sort((a, b) => b.prefix.length - a.prefix.length)
  }

  /** The object that `uri` names, if it lies in a store granted to `owner`. */
  find(owner: DID, uri: string): StoreObject | undefined {
    const [, name, key] = /^(?:s3|r2):\/\/([^/]+)\/(.+)$/s.exec(uri) ?? []
    if (!name || !key || !isPlainKey(key)) return undefined
    const store = this.#stores.find(
      ({ options, prefix }) => uri.startsWith(prefix) && options.publishers.includes(owner),
    )
    if (!store) return undefined
    return { bucket: bucketOf(store), key, presign: store.options.presign ?? false }
  }

  /** The buckets whose own URLs are handed out. */
  presigned(): Bucket[] {
    return this.#stores.filter(({ options }) => options.presign).map(bucketOf)
  }

  /** The object behind a published blob as it is now. Errors do not tell where it lies. */
  async open({ owner, uri }: { owner: DID; uri: string }) {
    const object = this.find(owner, uri)
    if (!object) {
      throw new PosternError(
        'StoreNotGranted',
        "The content's store is no longer granted to its publisher. Tell the operator.",
      )
    }
    const head = await object.bucket.head(object.key)
    if (!head || head.encoded)
      throw new PosternError(
        'ObjectNotFound',
        "The content is gone from its publisher's store, or stored in another form. Tell the publisher.",
      )
    return { ...object, ...head }
  }
}
