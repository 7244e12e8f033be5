import { createHash } from 'node:crypto'
import * as cbor from '@ipld/dag-cbor'
import type { StoredBlock } from '@postern/capabilities/manifest'
import { LRUCache } from 'lru-cache'
import { CID } from 'multiformats/cid'
import { create as createDigest } from 'multiformats/hashes/digest'
import { outage } from '../../base/failure.ts'
import { keyPrefixes } from '../layout.ts'
import type { Bucket } from './bucket.ts'

const SHA2_256 = 0x12

/** The CID of a DAG-CBOR block. */
export const cidOf = (bytes: Uint8Array): CID<unknown, number, number, 1> =>
  CID.createV1(cbor.code, createDigest(SHA2_256, createHash('sha256').update(bytes).digest()))

/** Schemas and manifests, under their CIDs. */
export class Blocks {
  readonly #bucket: Bucket
  readonly #cache = new LRUCache<string, Uint8Array>({
    maxSize: 32 << 20,
    sizeCalculation: (bytes) => bytes.length,
  })

  constructor(bucket: Bucket) {
    this.#bucket = bucket
  }

  async put(block: StoredBlock) {
    const bytes = cbor.encode(block)
    const cid = cidOf(bytes)
    await this.#bucket.put(keyPrefixes.blocks + cid, bytes)
    this.#cache.set(String(cid), bytes)
    return cid
  }

  async bytes(cid: string): Promise<Uint8Array | undefined> {
    const cached = this.#cache.get(cid)
    if (cached) return cached
    const bytes = await this.#bucket.get(keyPrefixes.blocks + cid)
    if (!bytes) return undefined
    if (cidOf(bytes).toString() !== cid) throw outage('storage')
    this.#cache.set(cid, bytes)
    return bytes
  }

  /** A block that something stored links to, so that its absence is the storage's fault. */
  async linked<Block extends StoredBlock>(cid: string): Promise<{ bytes: Uint8Array; block: Block }> {
    const bytes = await this.bytes(cid)
    if (!bytes) throw outage('storage')
    return { bytes, block: cbor.decode(bytes) }
  }

  check(): Promise<void> {
    return this.#bucket.check()
  }
}
