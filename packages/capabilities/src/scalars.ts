import * as z from 'zod'
import { limits } from './limits.ts'

export type Hex = `0x${string}`
export type DID = `did:${string}:${string}`

const encoder = new TextEncoder()
export const byteLength = (text: string): number => encoder.encode(text).length

/** Order of the field that Semaphore's commitments, roots and nullifiers live in. */
const FIELD_ORDER = 21888242871839275222246405745257275088548364400416034343698204186575808495617n

/** Whether a decoded value is a map, rather than a list, bytes, a link or a scalar. */
export function isMap(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/** Too long for any script. Normalising sorts a run of combining marks, in quadratic time. */
const LONG_RUN_OF_MARKS = /(?:^|[^\p{M}\uff9e\uff9f])[\p{M}\uff9e\uff9f]{256}/u

/** `text` in NFC, or nothing if it has hundreds of combining marks in a row. */
export const toNfc = (text: string): string | undefined =>
  text.length >= 256 && LONG_RUN_OF_MARKS.test(text) ? undefined : text.normalize('NFC')

/** Text that is compared, so it is normalised to NFC. */
export const Text = z
  .string()
  .max(limits.nameBytes, { error: `must be at most ${limits.nameBytes} bytes`, abort: true })
  .normalize('NFC')

/** The name of a schema, record or field. */
export const Name = Text.min(1, 'must not be empty')
  .refine((name) => byteLength(name) <= limits.nameBytes, `must be at most ${limits.nameBytes} bytes`)
  .refine((name) => !/[\p{Cc}\p{Cs}\p{Bidi_Control}]/u.test(name), 'must not hold control characters')
  .refine((name) => name !== '.' && name !== '..', 'must not be "." or ".."')

const hex = (pattern: RegExp, what: string) =>
  z
    .string()
    .regex(pattern, { error: `must be ${what}`, abort: true })
    .toLowerCase() as unknown as z.ZodType<Hex, Hex>

/** Hex values are read in any letter case and kept in lower case. */
export const Address = hex(/^0x[0-9a-fA-F]{40}$/, 'an address: 0x and 40 hex digits')
export const Hash = hex(/^0x[0-9a-fA-F]{64}$/, '0x and 64 hex digits')
export const HexBytes = hex(/^0x(?:[0-9a-fA-F]{2}){0,4096}$/, '0x and pairs of hex digits, 4,096 at most')

export const Did = z
  .string()
  .regex(
    /^did:[a-z0-9]+:[A-Za-z0-9._:%-]{1,800}$/,
    'must be a DID, such as did:key:z6Mk…',
  ) as unknown as z.ZodType<DID, DID>

const below = (bound: bigint, pattern: RegExp, what: string) =>
  z
    .string(`must be ${what}`)
    .regex(pattern, { error: `must be ${what}`, abort: true })
    .refine((text) => BigInt(text) < bound, { error: 'is too large', abort: true })

/** An amount in atomic units, a time in an authorization, or any other uint256. */
export const Uint = below(2n ** 256n, /^(?:0|[1-9]\d{0,77})$/, 'a whole number in a decimal string')

/** Semaphore reads `123`, `0123` and `0x7b` alike, so these are reduced to one spelling on arrival. */
const anySpelling = (bound: bigint) =>
  below(bound, /^(?:\d{1,100}|0x[0-9a-fA-F]{1,100})$/, 'a whole number in a decimal string').overwrite(
    (text) => BigInt(text).toString(),
  )
export const ProofNumber = anySpelling(2n ** 256n)
export const FieldElement = anySpelling(FIELD_ORDER)

/** A field element in its one decimal spelling. Any other is refused. */
export const StrictFieldElement = below(
  FIELD_ORDER,
  /^(?:0|[1-9]\d{0,76})$/,
  'a whole number in a decimal string',
)

export const Count = z.int().nonnegative()
export const ContentType = z
  .string()
  .max(200)
  .regex(/^[\w.+-]+\/[\w.+-]+(?:; ?[\w-]+=[\w.-]+)*$/, 'must be a media type, such as audio/mpeg')
export const Cursor = z.string().regex(/^[\w-]{1,2000}$/, 'must be a cursor from an earlier page')
export const Base64 = z.base64().max(4096)
