import type { Link } from '@ucanto/interface'
import * as z from 'zod'
import { capability } from '../capability.ts'
import { isLink } from '../decode.ts'
import { limits } from '../limits.ts'
import { RevocationId } from '../revocation.ts'
import { Address, Count, Cursor, Did, Hash, Uint } from '../scalars.ts'

const CID = z.custom<Link>(isLink, 'must be a link')

export const configureAccount = capability({
  can: 'account/configure',
  summary: "Sets the address that the publisher's sales are paid to, and whether x402 clients may buy.",
  nb: z.strictObject({
    payTo: Address.refine((address) => BigInt(address) !== 0n, 'must not be the zero address').optional(),
    x402: z.boolean().optional(),
  }),
  ok: z.object({}),
})

const Sale = z.object({
  resource: Hash,
  schema: z.string(),
  name: z.string(),
  /** Set if a pass was sold. `resource` and `name` are then the pass's. */
  pass: z.literal(true).optional(),
  /** Set if it was sold through x402, whose buyers join no group. */
  x402: z.literal(true).optional(),
  amount: Uint,
  payTo: Address,
  transaction: Hash,
  /** The time of the transaction's block, in Unix seconds. */
  time: Count,
})
export type Sale = z.infer<typeof Sale>

export const listSales = capability({
  can: 'account/sales',
  summary: "Gives a page of the publisher's sales, newest first.",
  nb: z.strictObject({ cursor: Cursor.optional(), limit: z.int().min(1).max(limits.pageSize).optional() }),
  ok: z.object({ sales: z.array(Sale), cursor: Cursor.optional() }),
})

export const revoke = capability({
  can: 'ucan/revoke',
  summary: 'Revokes a delegation, and with it all below it. Its blocks must travel with the invocation.',
  nb: z.strictObject({ ucan: CID, proof: z.array(CID).max(limits.proofsPerInvocation).optional() }),
  ok: z.object({ time: Count }),
})

export const revokeAll = capability({
  can: 'ucan/revoke-all',
  summary: 'Revokes all that was given to a DID so far, and all below it, with no copy of the delegations.',
  nb: z.strictObject({ audience: Did }),
  ok: z.object({ revocation: RevocationId, time: Count }),
})

export const admitPublisher = capability({
  can: 'operator/admit',
  summary: "Admits a publisher, or takes that back. Invoked with the service's own DID.",
  nb: z.strictObject({ publisher: Did, admitted: z.boolean() }),
  ok: z.object({}),
})

export const openService = capability({
  can: 'operator/open',
  summary: "Opens the service to every publisher, or closes it. Invoked with the service's own DID.",
  nb: z.strictObject({ open: z.boolean() }),
  ok: z.object({}),
})
