import { createHash } from 'node:crypto'
import { CarBufferReader } from '@ipld/car/buffer-reader'
import * as cbor from '@ipld/dag-cbor'
import { limits } from '@postern/capabilities/limits'
import { isLink } from '@ucanto/core'
import type { Link } from '@ucanto/interface'
import { LRUCache } from 'lru-cache'
import type { Identity } from './identity.ts'
import { decoded, malformed, pastLimit, readToken, type Token } from './token.ts'

/** A request's invocations, and the UCANs that came with them. */
export interface Request {
  invocations: Link[]
  /** The UCAN under `cid`, if its block is in this request. */
  token(cid: Link, role: 'invocation' | 'proof'): Token | undefined
}

const SHA2_256 = 0x12
const MAX_BLOCKS = 2 * limits.invocationsPerRequest * limits.proofsPerInvocation

const keyOf = ({ bytes }: { bytes: Uint8Array }) => Buffer.from(bytes).toString('latin1')

/**
 * Makes the reader of request bodies. Every block is hashed on arrival, which is what lets a proof that was
 * decoded and verified once be known again by its CID. Expiry and revocation are not part of what is kept.
 */
export function requestReader(service: Identity): (body: Uint8Array) => Request {
  const knownProofs = new LRUCache<string, Token>({ max: 5000, maxSize: 4 << 20, maxEntrySize: 16 << 10 })

  return (body) => {
    if (body.length > limits.requestBytes) throw pastLimit('bytes a request', limits.requestBytes)
    const { root, blocks } = readCar(body)
    const tokens = new Map<string, Token | Error>()

    return {
      invocations: readMessage(blocks.get(keyOf(root))),
      token(cid, role) {
        const key = keyOf(cid)
        const bytes = blocks.get(key)
        if (!bytes) return undefined
        let token = tokens.get(key) ?? knownProofs.get(key)
        if (!token) {
          try {
            token = readToken(cid, bytes, service)
            if (role === 'proof') knownProofs.set(key, token, { size: bytes.length })
          } catch (error) {
            token = error as Error
          }
        }
        tokens.set(key, token)
        if (token instanceof Error) throw token
        return token
      },
    }
  }
}

function readCar(body: Uint8Array) {
  const car = decoded('The CAR', () =>
    CarBufferReader.fromBytes(new Uint8Array(body.buffer, body.byteOffset, body.length)),
  )
  const [root] = car.getRoots()
  if (!root) throw malformed('The CAR has no root')
  if (car.blocks().length > MAX_BLOCKS) throw pastLimit('blocks a request', MAX_BLOCKS)
  const blocks = new Map<string, Uint8Array>()
  for (const { cid, bytes } of car.blocks()) {
    const matches =
      cid.multihash.code === SHA2_256 &&
      createHash('sha256').update(bytes).digest().equals(cid.multihash.digest)
    if (!matches) throw malformed('A block does not match its CID')
    blocks.set(keyOf(cid), bytes)
  }
  return { root, blocks }
}

function readMessage(bytes: Uint8Array | undefined): Link[] {
  if (!bytes) throw malformed('The CAR lacks its root block')
  const message = decoded('The message', () =>
    cbor.decode<Record<string, { execute?: unknown } | null> | null>(bytes),
  )
  const links = message?.['ucanto/message@7.0.0']?.execute
  if (!Array.isArray(links) || links.length === 0 || !links.every(isLink))
    throw malformed('The message has no invocations')
  if (links.length > limits.invocationsPerRequest)
    throw pastLimit('invocations a request', limits.invocationsPerRequest)
  return [...new Map(links.map((link) => [keyOf(link), link as Link])).values()]
}

/** All the proofs that `token` rests on, each with those of its own proofs that were sent. */
export function proofGraph(request: Request, token: Token): Map<Token, Token[]> {
  const graph = new Map<Token, Token[]>([[token, []]])
  // A Map's iterator also visits the entries that are added on the way.
  for (const [child, parents] of graph) {
    for (const cid of child.proofs) {
      const parent = request.token(cid, 'proof')
      if (!parent) continue
      parents.push(parent)
      if (!graph.has(parent)) graph.set(parent, [])
      if (graph.size > limits.proofsPerInvocation + 1)
        throw pastLimit('proofs an invocation', limits.proofsPerInvocation)
    }
  }
  return graph
}
