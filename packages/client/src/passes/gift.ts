import { decode, encode } from '@ipld/dag-cbor'
import { sha256 } from '@noble/hashes/sha2'
import { TicketProof } from '@postern/capabilities/abilities/pass'
import { PosternError } from '@postern/capabilities/errors'
import { holderMessage } from '@postern/capabilities/ids'
import { type DID, Did, type Hex } from '@postern/capabilities/scalars'
import { ticketScope } from '@postern/capabilities/ticket'
import { TREE_DEPTH } from '@postern/capabilities/tree'
import * as ed25519 from '@ucanto/principal/ed25519'
import { base64url } from 'multiformats/bases/base64'
import { equals } from 'multiformats/bytes'
import { bytesToBigInt, concatBytes, toBytes, toHex } from 'viem/utils'
import * as z from 'zod'
import type { ProvenTicket } from './store.ts'

/** Tickets that are handed over, each with its key and its proof. */
export interface Gift {
  service: DID
  pass: Hex
  tickets: ProvenTicket[]
}

/** So many fit into an environment variable, and are proved in a few minutes. */
export const MOST_GIVEN = 100

const PREFIX = 'postern-tickets-'
const VERSION = `${PREFIX}1.`
const LONGEST = 64 * 1024
const CHECK_BYTES = 4

/** A ticket is its group's size, and 32 bytes each for its key, number, root, nullifier and eight points. */
const WORD = 32
const words = (count: number) => z.instanceof(Uint8Array).refine(({ length }) => length === count * WORD)
const Packed = z.tuple([
  Did,
  words(1),
  z
    .array(z.tuple([z.int().positive(), words(12)]))
    .min(1)
    .max(MOST_GIVEN),
])

/** An encoded key is a tag of two bytes, the secret, and then the public key. */
const secretOf = (key: string) => ed25519.encode(ed25519.parse(key)).subarray(2, 2 + WORD)

const checkOf = (bytes: Uint8Array) => sha256(bytes).subarray(0, CHECK_BYTES)

export function formatGift({ service, pass, tickets }: Gift): string {
  const packed = tickets.map(({ key, ticket, size, proof: { merkleTreeRoot, nullifier, points } }) => {
    const numbers = [ticket, merkleTreeRoot, nullifier, ...points].map((n) =>
      toBytes(BigInt(n), { size: WORD }),
    )
    return [size, concatBytes([secretOf(key), ...numbers])]
  })
  const body = encode([service, toBytes(pass), packed])
  return VERSION + base64url.baseEncode(concatBytes([checkOf(body), body]))
}

/** No error repeats any of the text, which is a secret. */
export async function readGift(text: string): Promise<Gift> {
  const refuse = (cause: string) => new PosternError('InvalidArguments', `The string of tickets ${cause}.`)
  // Mail and terminals break long lines.
  const compact = typeof text === 'string' && text.length <= 2 * LONGEST ? text.replace(/\s+/g, '') : ''
  if (!compact.startsWith(PREFIX))
    throw refuse(`does not start with ${PREFIX}. Use the one that \`pass give\` made`)
  if (!compact.startsWith(VERSION)) throw refuse('was made by a newer postern. Upgrade postern')
  try {
    const bytes = base64url.baseDecode(compact.slice(VERSION.length))
    const body = bytes.subarray(CHECK_BYTES)
    if (!equals(checkOf(body), bytes.subarray(0, CHECK_BYTES))) throw new Error('The check fails.')
    const [service, id, packed] = Packed.parse(decode(body))
    const pass = toHex(id)
    return { service, pass, tickets: await Promise.all(packed.map((ticket) => unpack(pass, ...ticket))) }
  } catch {
    throw refuse('is cut short or changed. Ask its giver for a whole copy')
  }
}

async function unpack(pass: Hex, size: number, bytes: Uint8Array): Promise<ProvenTicket> {
  const signer = await ed25519.derive(bytes.slice(0, WORD))
  const [ticket = '', merkleTreeRoot, nullifier, ...points] = Array.from({ length: 11 }, (_, i) =>
    String(bytesToBigInt(bytes.subarray((i + 1) * WORD, (i + 2) * WORD))),
  )
  const proof = TicketProof.parse({
    merkleTreeDepth: TREE_DEPTH,
    merkleTreeRoot,
    nullifier,
    message: String(holderMessage(signer.did())),
    scope: String(ticketScope(pass, BigInt(ticket))),
    points,
  })
  return { ticket, size, proof, key: ed25519.format(signer) }
}
