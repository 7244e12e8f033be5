import * as cbor from '@ipld/dag-cbor'
import { varint } from 'multiformats'
import { CID } from 'multiformats/cid'
import { PosternError } from './errors.ts'
import { limits } from './limits.ts'
import { isMap } from './scalars.ts'

// Readers of other people's CARs and CBOR. The libraries build whatever the bytes describe: an object for
// each byte, a stack frame for each level, and a CID that takes quadratic time to print. So the bytes are
// measured first, without building anything.

/** Room for a schema definition, which takes two levels for each of a record's, inside a UCAN. */
const MAX_DEPTH = 2 * limits.nesting + 8
const MAX_CID_BYTES = 100
const MAX_HEADER_BYTES = 1024
const MAX_BLOCKS = 2 * limits.invocationsPerRequest * limits.proofsPerInvocation

const [BYTES, TEXT, LIST, MAP, TAG] = [2, 3, 4, 5, 6]
/** Bytes and links take many times the memory and time of any other value. */
const BYTES_WEIGHT = 4
const LINK_WEIGHT = 16

export const pastLimit = (what: string, limit: number): PosternError =>
  new PosternError('LimitExceeded', `The request is past the limit of ${limit} ${what}. Send less at once.`, {
    limit,
  })

export const malformed = (cause: string): PosternError =>
  new PosternError('MalformedRequest', `${cause}. Send a ucanto message in the CAR encoding.`)

/** Runs a decoder on someone else's bytes. */
export function decoded<T>(what: string, decode: () => T): T {
  try {
    return decode()
  } catch (error) {
    throw error instanceof PosternError ? error : malformed(`${what} cannot be read`)
  }
}

/** Whether a decoded value is a link. ucanto's own test takes `{"/": 1, "bytes": 1}` for one. */
export const isLink = (value: unknown): value is CID => !isMap(value) && CID.asCID(value) !== null

/** Version 1, or version 0 at its one proper length. */
const isPrintableCid = (bytes: Uint8Array): boolean =>
  bytes[0] === 1 ? bytes.length <= MAX_CID_BYTES : bytes.length === 34

/** How much a CBOR block counts towards `valuesPerRequest`. It refuses deep nesting and outsize links. */
export function countValues(bytes: Uint8Array): number {
  const outer: number[] = []
  let values = 0
  let tagged = false
  for (let at = 0, left = 1; left > 0; ) {
    if (at >= bytes.length) throw malformed('A block is cut short')
    const head = bytes[at++] as number
    const type = head >> 5
    let length = head & 31
    if (length > 27) throw malformed('A block is not DAG-CBOR')
    if (length > 23) {
      const end = at + 2 ** (length - 24)
      for (length = 0; at < end; at++) length = length * 256 + (bytes[at] ?? 0)
    }
    if (tagged && !(type === BYTES && isPrintableCid(bytes.subarray(at + 1, at + length))))
      throw malformed('A link is not a CID')
    values += type !== BYTES ? Number(type !== TAG) : tagged ? LINK_WEIGHT : BYTES_WEIGHT
    tagged = type === TAG
    if (!tagged) left--
    if (type === BYTES || type === TEXT) at += length
    if (type === LIST || type === MAP) {
      if (outer.push(left) > MAX_DEPTH) throw pastLimit('levels of nesting', limits.nesting)
      left = type === MAP ? 2 * length : length
    }
    while (left === 0 && outer.length > 0) left = outer.pop() as number
  }
  return values
}

/** What the blocks of one request may hold in all. */
export class Budget {
  #left: number = limits.valuesPerRequest

  spend(values: number): void {
    if (values > this.#left) throw pastLimit('values a request', limits.valuesPerRequest)
    this.#left -= values
  }

  decode(what: string, bytes: Uint8Array): { value: unknown; values: number } {
    const values = countValues(bytes)
    this.spend(values)
    return { value: decoded(what, () => cbor.decode(bytes)), values }
  }
}

export interface Block {
  cid: CID
  bytes: Uint8Array
}

/** The roots and blocks of a CAR of version 1. The blocks are not yet held against their CIDs. */
export const readCar = (car: Uint8Array): { roots: CID[]; blocks: Block[] } =>
  decoded('The CAR', () => {
    // A Buffer's `slice` shares its memory, and the libraries count on a copy.
    const bytes = new Uint8Array(car.buffer, car.byteOffset, car.length)
    const sections: Uint8Array[] = []
    for (let at = 0; at < bytes.length; ) {
      const [length, prefix] = varint.decode(bytes.subarray(at, at + 5))
      const start = at + prefix
      at = start + length
      if (length === 0 || at > bytes.length) throw malformed('The CAR is cut short')
      if (sections.push(bytes.subarray(start, at)) > MAX_BLOCKS + 1)
        throw pastLimit('blocks a request', MAX_BLOCKS)
    }
    const first = sections.shift()
    const header = first && first.length <= MAX_HEADER_BYTES && new Budget().decode('The CAR', first).value
    if (!isMap(header) || header.version !== 1 || !Array.isArray(header.roots) || !header.roots.every(isLink))
      throw malformed('The CAR has no header of version 1')
    return { roots: header.roots, blocks: sections.map(readBlock) }
  })

function readBlock(section: Uint8Array): Block {
  const [cid, bytes] = CID.decodeFirst(section)
  if (!isPrintableCid(cid.bytes)) throw malformed('A block has no CID')
  return { cid, bytes }
}
