// What the public reads answer with.
import * as z from 'zod'
import type { Access } from './access.ts'
import type { Definition } from './definition.ts'
import { limits } from './limits.ts'
import type { Fields } from './record.ts'
import { Address, Count, Cursor, Did, Hash, type Hex, Uint } from './scalars.ts'
import { SizeRange } from './sizes.ts'

export const mapOf = <T>(description: string) =>
  z.record(z.string(), z.unknown()).describe(description) as unknown as z.ZodType<T>

export const ServiceInfo = z.object({
  did: Did.describe('The DID that purchases are bound to.'),
  key: Did.describe('The did:key that signs receipts.'),
  chainId: Count,
  token: z.object({ address: Address, name: z.string(), version: z.string() }),
  limits: z.record(z.string(), z.number()),
  sealingRecipient: z
    .string()
    .optional()
    .describe('The age recipient that keys of sealed fields are wrapped to.'),
  minSponsoredPrice: Uint.describe('Below this price the buyer sends the transaction, with selfPay.'),
  blockMilliseconds: Count.describe('How often the chain moves.'),
  possession: z.boolean().optional().describe('Whether consume/register takes possession.'),
  checksums: z.boolean().optional().describe('Whether publish/blob/begin takes checksums.'),
  inline: z.boolean().optional().describe('Whether publish/blob/begin takes bytes.'),
  prefix: z.boolean().optional().describe('Whether /records takes prefix.'),
  registry: Address.optional().describe('The contract in which schemas, manifests and groups are anchored.'),
  agentRegistry: Address.optional().describe("ERC-8004's identity registry on this chain."),
  signInOrigins: z
    .array(z.string())
    .optional()
    .describe('The origins of other pages whose sign-ins are accepted.'),
})
export type ServiceInfo = z.infer<typeof ServiceInfo>

export const SIGNED_PAYOUT_BYTES = 48 << 10

export const SignedPayout = z.object({
  car: z
    .base64()
    .max((SIGNED_PAYOUT_BYTES * 4) / 3)
    .describe('The account/configure invocation that set the address, as the root, and its proofs.'),
  time: Count.describe('When the service took it, in Unix milliseconds.'),
})
export type SignedPayout = z.infer<typeof SignedPayout>

export const ManifestHead = z.object({
  owner: Did,
  manifest: z.string().describe('The CID of the newest manifest.'),
  records: Count,
})
export type ManifestHead = z.infer<typeof ManifestHead>

export const SchemaEntry = z.object({
  name: z.string(),
  schemaId: Hash,
  schemaCid: z.string(),
  owner: Did,
  agentId: z.string().optional(),
  definition: mapOf<Definition>('Field names, each with its "@type".'),
  publishers: z.array(ManifestHead),
  cursor: Cursor.optional().describe('For more publishers, from /schemas/{name}.'),
})
export type SchemaEntry = z.infer<typeof SchemaEntry>

const recordVersion = {
  fields: mapOf<Fields>('Public values. A content field holds {"@type", "uri", "contentType"}.'),
  price: Uint.describe('In atomic units: 1000000 is 1 USDC.'),
  access: mapOf<Access>('The conditions under which private fields open.'),
  version: Count,
  removed: z.boolean().describe('A removed record is not for sale, but its buyers keep access.'),
  manifest: z.string().describe('The CID of the manifest that made this version.'),
  time: Count.describe('When this version was published, in Unix seconds.'),
}

export const RecordVersion = z.object(recordVersion)
export type RecordVersion = z.infer<typeof RecordVersion>

export const Listing = z.object({
  resource: Hash,
  owner: Did,
  schema: z.string(),
  name: z.string(),
  onChain: z.literal(true).optional().describe('Its buyers can settle their purchase with the Registry.'),
  hook: Address.optional().describe('The contract that the Registry then calls.'),
  ...recordVersion,
})
export type Listing = z.infer<typeof Listing>

/** One condition, in words for people and with its parameters for programs. */
export interface ConditionDescription {
  type: string
  text: string
  /** Whether meeting it may take a wallet's sign-in, which shows that wallet to the operator. */
  wallet: boolean
  of?: ConditionDescription[]
  /** What a predicate contract says of itself. */
  name?: string
  requirements?: { kind: string; data: string; label: string }[]
  logic?: 'and' | 'or'
}

const PassTerms = z.object({
  pass: Hash,
  owner: Did,
  name: z.string(),
  schema: z.string(),
  tickets: z
    .int()
    .min(1)
    .max(limits.ticketsPerPass)
    .optional()
    .describe('How many records it opens. Without it, any number.'),
  prefix: z.string().optional().describe('It covers only records whose names start with this.'),
  maxPrice: Uint.optional().describe(
    'It covers only records that have cost no more, at some time since the offer.',
  ),
  until: Count.optional().describe('When its tickets stop opening records, in Unix seconds.'),
  time: Count.describe('When it was first offered, in Unix seconds.'),
})
/** What never changes of a pass. */
export type PassTerms = z.infer<typeof PassTerms>

export const Pass = PassTerms.extend({
  price: Uint,
  withdrawn: z.boolean().describe('A withdrawn pass is not for sale, but its tickets stay good.'),
  payTo: Address.nullable(),
  forSale: z.boolean(),
  payBefore: Count.optional().describe('When a payment must be in a block at the latest, in Unix seconds.'),
  holders: Count.describe("The size of the pass's group, among which a ticket hides."),
})
export type Pass = z.infer<typeof Pass>

const bytes = (length: number) =>
  z.string().regex(new RegExp(`^0x[0-9a-f]{${2 * length}}$`)) as unknown as z.ZodType<Hex>

/** It can be read only with the ticket's nullifier. */
export const SpentTicket = z.object({ id: bytes(16), resource: Hash, holder: bytes(8) })
export type SpentTicket = z.infer<typeof SpentTicket>

export const Entry = Listing.extend({
  passes: z.array(Pass).optional().describe('The passes that cover it, also those that are not for sale.'),
  payTo: Address.nullable(),
  forSale: z.boolean(),
  x402: z
    .string()
    .optional()
    .describe('Where any x402 client gets it. Add /<field> if several fields are private.'),
  payBefore: Count.optional().describe(
    'From this time on a payment could not open the record. End the authorization by then.',
  ),
  sizes: z
    .record(z.string(), SizeRange)
    .optional()
    .describe('The rough size of each private field, in bytes.'),
  conditions: mapOf<ConditionDescription>(
    'The access conditions, described: {"type", "text", "wallet", "of"}.',
  ),
})
export type Entry = z.infer<typeof Entry>

export const Health = z.object({
  ok: z.boolean(),
  checks: z.array(z.object({ name: z.string(), ok: z.boolean(), detail: z.string() })),
})
export type Health = z.infer<typeof Health>
