import type { CID } from 'multiformats/cid'
import { isLink, malformed, pastLimit } from './decode.ts'
import type { Grant } from './grant.ts'
import { limits } from './limits.ts'
import { isMap } from './scalars.ts'

/** A UCAN 0.9 as its DAG-CBOR block has it. */
export interface UcanBlock {
  v: string
  iss: Uint8Array
  aud: Uint8Array
  att: Grant[]
  exp: number | null
  nbf?: number
  nnc?: string
  fct?: unknown[]
  prf?: CID[]
  /** The signature. */
  s: Uint8Array
}

/** Room for an RSA-4096 key. Base58 takes quadratic time, so a longer principal is not even read. */
const MAX_PRINCIPAL_BYTES = 560
const MAX_SIGNATURE_BYTES = 600
/** For an ability or a resource. */
const MAX_NAME_CHARACTERS = 1024

const isName = (value: unknown) => typeof value === 'string' && value.length <= MAX_NAME_CHARACTERS
const isGrant = (value: unknown) => isMap(value) && isName(value.can) && isName(value.with)
const bytesUpTo = (most: number) => (value: unknown) => value instanceof Uint8Array && value.length <= most

const FIELDS: Record<keyof UcanBlock, (value: unknown) => boolean> = {
  v: (value) => typeof value === 'string' && /^\d{1,4}\.\d{1,4}\.\d{1,4}$/.test(value),
  iss: bytesUpTo(MAX_PRINCIPAL_BYTES),
  aud: bytesUpTo(MAX_PRINCIPAL_BYTES),
  att: (value) => Array.isArray(value) && value.every(isGrant),
  exp: (value) => value === null || Number.isInteger(value),
  nbf: (value) => value === undefined || Number.isInteger(value),
  nnc: (value) => value === undefined || typeof value === 'string',
  fct: (value) => value === undefined || Array.isArray(value),
  prf: (value) => value === undefined || (Array.isArray(value) && value.every(isLink)),
  s: bytesUpTo(MAX_SIGNATURE_BYTES),
}

/**
 * Checks the shape and size of a decoded UCAN. @ipld/dag-ucan's own reader bounds nothing, and takes
 * quadratic time over a long version.
 */
export function readUcan(value: unknown): UcanBlock {
  if (!isMap(value)) throw malformed('A UCAN is not a map')
  const [wrong] = Object.entries(FIELDS).find(([field, fits]) => !fits(value[field])) ?? []
  if (wrong) throw malformed(`A UCAN's "${wrong}" is missing, too long or of the wrong form`)
  const ucan = value as unknown as UcanBlock
  if (ucan.prf && ucan.prf.length > limits.proofsPerInvocation)
    throw pastLimit('proofs an invocation', limits.proofsPerInvocation)
  if (ucan.att.length > limits.capabilitiesPerDelegation)
    throw pastLimit('capabilities a delegation', limits.capabilitiesPerDelegation)
  return ucan
}
