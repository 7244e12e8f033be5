import { createHash } from 'node:crypto'
import { type Block, Budget, isLink, malformed, pastLimit, readCar } from '@postern/capabilities/decode'
import { limits } from '@postern/capabilities/limits'
import { isMap } from '@postern/capabilities/scalars'
import { readUcan } from '@postern/capabilities/ucan'
import type { Link } from '@ucanto/interface'
import { LRUCache } from 'lru-cache'
import type { Identity } from './identity.ts'
import { readToken, type Token } from './token.ts'

/** A request's invocations, and the UCANs that came with them. */
export interface Request {
  invocations: Link[]
  /** Each matches its CID. */
  blocks: Block[]
  /** The UCAN under `cid`, if its block is in this request. */
  token(cid: Link, role: 'invocation' | 'proof'): Token | undefined
  /** Those of the token's proofs that were sent, each once. */
  proofsOf(token: Token): Token[]
}

const SHA2_256 = 0x12

const keyOf = ({ bytes }: { bytes: Uint8Array }) => Buffer.from(bytes).toString('latin1')

/** Roughly the memory that a decoded proof holds. */
const footprint = (bytes: Uint8Array, values: number) => 4 * bytes.length + 64 * values

/**
 * Makes the reader of request bodies. Every block is hashed on arrival, which is what lets a proof that was
 * decoded and verified once be known again by its CID. Expiry and revocation are not part of what is kept.
 */
export function requestReader(service: Identity): (body: Uint8Array) => Request {
  const knownProofs = new LRUCache<string, { token: Token; values: number }>({
    maxSize: 32 << 20,
    maxEntrySize: 256 << 10,
  })

  return (body) => {
    if (body.length > limits.requestBytes) throw pastLimit('bytes a request', limits.requestBytes)
    const { root, blocks, all } = readBlocks(body)
    const budget = new Budget()
    const tokens = new Map<string, Token | Error>()
    const proofs = new Map<Token, Token[]>()

    function read(key: string, cid: Link, bytes: Uint8Array, keep: boolean): Token {
      const known = knownProofs.get(key)
      if (known) {
        budget.spend(known.values)
        return known.token
      }
      const { value, values } = budget.decode('A UCAN', bytes)
      const token = readToken(cid, readUcan(value), service)
      if (keep) knownProofs.set(key, { token, values }, { size: footprint(bytes, values) })
      return token
    }

    const request: Request = {
      invocations: readMessage(budget.decode('The message', root).value),
      blocks: all,
      token(cid, role) {
        const key = keyOf(cid)
        const bytes = blocks.get(key)
        if (!bytes) return undefined
        try {
          if (!tokens.has(key)) tokens.set(key, read(key, cid, bytes, role === 'proof'))
        } catch (error) {
          tokens.set(key, error as Error)
        }
        const token = tokens.get(key)
        if (token instanceof Error) throw token
        return token
      },
      proofsOf(token) {
        const sent = proofs.get(token) ?? [
          ...new Set(token.proofs.flatMap((cid) => request.token(cid, 'proof') ?? [])),
        ]
        proofs.set(token, sent)
        return sent
      },
    }
    return request
  }
}

function readBlocks(body: Uint8Array) {
  const car = readCar(body)
  const blocks = new Map<string, Uint8Array>()
  for (const { cid, bytes } of car.blocks) {
    const matches =
      cid.multihash.code === SHA2_256 &&
      createHash('sha256').update(bytes).digest().equals(cid.multihash.digest)
    if (!matches) throw malformed('A block does not match its CID')
    blocks.set(keyOf(cid), bytes)
  }
  const root = car.roots[0] && blocks.get(keyOf(car.roots[0]))
  if (!root) throw malformed('The CAR lacks its root block')
  return { root, blocks, all: car.blocks }
}

function readMessage(message: unknown): Link[] {
  const content = isMap(message) && message['ucanto/message@7.0.0']
  const links = isMap(content) && content.execute
  if (!Array.isArray(links) || links.length === 0 || !links.every(isLink))
    throw malformed('The message has no invocations')
  if (links.length > limits.invocationsPerRequest)
    throw pastLimit('invocations a request', limits.invocationsPerRequest)
  return [...new Map(links.map((link) => [keyOf(link), link as unknown as Link])).values()]
}

/** Refuses a token that rests on more proofs than the limit, and reads no further than that. */
export function checkProofCount(request: Request, token: Token): void {
  const reached = new Set([token])
  // A Set's iterator also visits what is added on the way.
  for (const child of reached) {
    for (const proof of request.proofsOf(child)) reached.add(proof)
    if (reached.size > limits.proofsPerInvocation + 1)
      throw pastLimit('proofs an invocation', limits.proofsPerInvocation)
  }
}
