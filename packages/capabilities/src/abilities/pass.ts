import * as z from 'zod'
import { capability } from '../capability.ts'
import { limits } from '../limits.ts'
import { Count, Cursor, Did, Hash, Name, StrictFieldElement, Text, Uint } from '../scalars.ts'
import { fetchContent } from './consume.ts'

const Price = Uint.refine((price) => price !== '0', 'must be above 0')

/** Up to the year 9999, so that milliseconds given by mistake are refused. */
const Seconds = z
  .int('must be a time in Unix seconds')
  .min(0)
  .max(253_402_300_799, 'must be in seconds, not milliseconds')

export const offerPass = capability({
  can: 'pass/offer',
  summary:
    "Offers tickets for the publisher's records at one price. A later offer can change only that price.",
  nb: z.strictObject({
    name: Name,
    price: Price,
    schema: Name,
    tickets: z.int().min(1).max(limits.ticketsPerPass).optional(),
    prefix: Text.optional(),
    maxPrice: Price.optional(),
    until: Seconds.optional(),
  }),
  ok: z.object({ pass: Hash }),
})

export const withdrawPass = capability({
  can: 'pass/withdraw',
  summary: 'Ends the sale of a pass. Tickets that were sold stay good.',
  nb: z.strictObject({ name: Name }),
  ok: z.object({ pass: Hash }),
})

/** Every number has one spelling, so that no ticket can pass for two. */
export const TicketProof = z.strictObject({
  merkleTreeDepth: Count,
  merkleTreeRoot: StrictFieldElement,
  nullifier: StrictFieldElement,
  message: Uint,
  scope: Uint,
  points: z.array(Uint).length(8),
})
export type TicketProof = z.infer<typeof TicketProof>

export const redeemTicket = capability({
  can: 'pass/redeem',
  summary: 'Spends one ticket of a pass on a record, which then opens for the holder as after a claim.',
  nb: z.strictObject({
    pass: Hash,
    ticket: Uint,
    size: z.int().positive(),
    proof: TicketProof,
    resource: Hash,
    holder: Did,
    /** For a record with conditions on a wallet: the sign-in that the holder will fetch with. */
    signIn: fetchContent.nb.shape.signIn,
  }),
  ok: z.object({ nullifier: z.string() }),
})

export const listOpenings = capability({
  can: 'account/openings',
  summary: "Counts the records that a pass's tickets opened. A record's count is the sum over all pages.",
  nb: z.strictObject({ name: Name, cursor: Cursor.optional() }),
  ok: z.object({
    openings: z.array(z.object({ resource: Hash, name: z.string(), count: Count })),
    cursor: Cursor.optional(),
  }),
})
