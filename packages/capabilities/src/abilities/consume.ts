import * as z from 'zod'
import { capability } from '../capability.ts'
import { limits } from '../limits.ts'
import {
  Address,
  Base64,
  Count,
  Cursor,
  Did,
  FieldElement,
  Hash,
  HexBytes,
  Name,
  ProofNumber,
  StrictFieldElement,
  Uint,
} from '../scalars.ts'

/** A signed ERC-3009 `TransferWithAuthorization`. */
export const Authorization = z.strictObject({
  from: Address,
  to: Address,
  value: Uint,
  validAfter: Uint,
  validBefore: Uint,
  nonce: Hash,
  signature: HexBytes,
})
export type Authorization = z.infer<typeof Authorization>

const Commitment = FieldElement.refine((value) => value !== '0', 'must not be zero')

const Point = z.tuple([StrictFieldElement, StrictFieldElement])

/** An identity's public key, and its signature of its commitment. It shows that the commitment is one identity's. */
const Possession = z.strictObject({
  publicKey: Point,
  signature: z.strictObject({ R8: Point, S: StrictFieldElement }),
})
export type Possession = z.infer<typeof Possession>

const SignIn = z.strictObject({ message: z.string().max(2048), signature: HexBytes })

const progress = {
  /** Given only to a caller who knows the purchase's salt. */
  transaction: Hash.optional(),
  /** The commitment's place in the group, once paid. */
  index: Count.optional(),
  /** Why a pending purchase is not moving, if that is known. */
  note: z.string().optional(),
}

export const purchase = capability({
  can: 'consume/register',
  summary: "Pays for a record or a pass, and adds the buyer's commitment to its group.",
  nb: z.strictObject({
    resource: Hash,
    commitment: Commitment,
    salt: Hash,
    authorization: Authorization,
    selfPay: z.boolean().optional(),
    possession: Possession.optional(),
  }),
  ok: z.object({ status: z.enum(['paid', 'pending']), ...progress }),
})

export const purchaseStatus = capability({
  can: 'consume/status',
  summary: 'Reports on a purchase and carries it on, with no new authorization.',
  nb: z.strictObject({ resource: Hash, commitment: Commitment, salt: Hash.optional() }),
  /** `unpaid`: no recorded authorization was paid, and none can be any more. */
  ok: z.object({ status: z.enum(['paid', 'pending', 'unpaid']), ...progress }),
})

export const listPurchases = capability({
  can: 'consume/purchases',
  summary: "Gives a page of what a wallet has paid for, to a throwaway key that the wallet's sign-in names.",
  nb: z.strictObject({
    signIn: SignIn,
    cursor: Cursor.optional(),
    limit: z.int().min(1).max(limits.pageSize).optional(),
  }),
  ok: z.object({
    purchases: z.array(
      z.object({
        resource: Hash,
        owner: Did,
        schema: z.string(),
        name: z.string(),
        pass: z.boolean().optional(),
        price: Uint,
        transaction: Hash,
        time: Count,
        /** Both are absent from a purchase through x402. */
        commitment: Uint.optional(),
        index: Count.optional(),
      }),
    ),
    /** False until the service's job has entered the purchases from before it kept this list. */
    complete: z.boolean(),
    cursor: Cursor.optional(),
  }),
})

export const claim = capability({
  can: 'consume/claim',
  summary: "Proves that the holder belongs to one of the record's buyers, without telling which.",
  nb: z.strictObject({
    resource: Hash,
    size: z.int().positive(),
    proof: z.strictObject({
      merkleTreeDepth: Count,
      merkleTreeRoot: FieldElement,
      nullifier: FieldElement,
      message: ProofNumber,
      scope: ProofNumber,
      points: z.array(ProofNumber).length(8),
    }),
  }),
  ok: z.object({ nullifier: z.string() }),
})

export const fetchContent = capability({
  can: 'content/fetch',
  summary: "Gives a short-lived URL for one field's content.",
  nb: z.strictObject({
    resource: Hash,
    field: Name,
    version: z.int().positive().optional(),
    /** A Sign-In with Ethereum message by which a wallet stands behind the holder. */
    signIn: SignIn.optional(),
    /** For a sealed field: a one-time age recipient, to which its key is wrapped. */
    recipient: z
      .string()
      .regex(/^age1[0-9a-z]{58}$/, 'must be an X25519 age recipient')
      .optional(),
  }),
  ok: z.object({
    url: z.string(),
    /** Unix seconds. */
    expires: Count,
    /** `size` and `sha256` are those of the bytes at `url`: for a sealed field, the ciphertext. */
    size: Count,
    contentType: z.string(),
    sha256: Hash.optional(),
    version: Count,
    /** For content in a store: send it as `If-Match`, so that a resumed download is of one object. */
    etag: z.string().optional(),
    /** For a sealed field: its key, wrapped to `recipient`. */
    key: Base64.optional(),
  }),
})

/** The `details` of an `AccessDenied` error. */
export type Denial = {
  /** Each unmet condition, and what would meet it. */
  unmet: { type: string; needs: string }[]
  /** Whether a purchase, with all else as it is, would open the record. */
  paymentWouldOpen: boolean
}
