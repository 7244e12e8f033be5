import * as z from 'zod'
import type { Access } from './access.ts'
import type { Definition } from './definition.ts'
import { limits } from './limits.ts'
import type { Fields } from './record.ts'
import { Address, Count, Cursor, Did, Hash, type Hex, Name, Uint } from './scalars.ts'
import { SizeRange } from './sizes.ts'

const mapOf = <T>(description: string) =>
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

const SignedPayout = z.object({
  car: z
    .base64()
    .max((SIGNED_PAYOUT_BYTES * 4) / 3)
    .describe('The account/configure invocation that set the address, as the root, and its proofs.'),
  time: Count.describe('When the service took it, in Unix milliseconds.'),
})
export type SignedPayout = z.infer<typeof SignedPayout>

const ManifestHead = z.object({
  owner: Did,
  manifest: z.string().describe('The CID of the newest manifest.'),
  records: Count,
})
export type ManifestHead = z.infer<typeof ManifestHead>

const SchemaEntry = z.object({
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

const RecordVersion = z.object(recordVersion)
export type RecordVersion = z.infer<typeof RecordVersion>

const Listing = z.object({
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
const SpentTicket = z.object({ id: bytes(16), resource: Hash, holder: bytes(8) })
export type SpentTicket = z.infer<typeof SpentTicket>

const Entry = Listing.extend({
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

const Health = z.object({
  ok: z.boolean(),
  checks: z.array(z.object({ name: z.string(), ok: z.boolean(), detail: z.string() })),
})
export type Health = z.infer<typeof Health>

const wholeNumber = (min: number, max: number) =>
  z
    .string()
    .regex(/^\d{1,9}$/, 'must be a whole number')
    .transform(Number)
    .pipe(z.int().min(min).max(max))

const paging = {
  cursor: Cursor.optional().describe(
    'From the page before. Go on until a page has none, also past an empty page.',
  ),
  limit: wholeNumber(1, limits.pageSize).optional(),
}
const more = { cursor: Cursor.optional() }

const x402Content = { resource: Hash, version: wholeNumber(1, 999_999_999).optional() }
const X402_ANSWER = 'The content, or 402 with what to pay.'
const x402Filters = {
  type: z.string().optional(),
  scheme: z.string().optional(),
  network: z.string().optional(),
  payTo: Address.optional(),
  extensions: z.string().optional(),
  limit: paging.limit,
}

export const Sort = z.enum(['price', 'newest', 'relevance'])
export type Sort = z.infer<typeof Sort>

interface ReadDefinition<Params extends z.ZodRawShape, Ok> {
  path: string
  summary: string
  /** Parameters of the path and of the query. */
  params: Params
  /** The JSON answer; a string says what a route gives that answers otherwise. */
  ok: Ok
}

const read = <Params extends z.ZodRawShape, Ok extends z.ZodType | string>(
  definition: ReadDefinition<Params, Ok>,
) => ({
  ...definition,
  params: z.strictObject(definition.params),
})

/** Every public read. The router, the client and the OpenAPI description all come from this table. */
export const reads = {
  service: read({
    path: '/.well-known/postern.json',
    summary: "The service's identity, chain, token and limits.",
    params: {},
    ok: ServiceInfo,
  }),
  didDocument: read({
    path: '/.well-known/did.json',
    summary: 'The did:web document.',
    params: {},
    ok: mapOf<object>('A DID document.'),
  }),
  health: read({
    path: '/health',
    summary: 'Whether storage, chain, token and relayer are in order. 503 if not.',
    params: {},
    ok: Health,
  }),
  schemas: read({
    path: '/schemas',
    summary: 'Schemas by name, and who publishes under each.',
    params: paging,
    ok: z.object({ schemas: z.array(SchemaEntry), ...more }),
  }),
  schema: read({
    path: '/schemas/{name}',
    summary: 'One schema, and who publishes under it.',
    params: { name: Name, ...paging },
    ok: SchemaEntry,
  }),
  agent: read({
    path: '/schemas/{name}/agent.json',
    summary: "The registration file of a schema's ERC-8004 agent.",
    params: { name: Name },
    ok: mapOf<object>('An ERC-8004 registration file.'),
  }),
  manifest: read({
    path: '/schemas/{name}/manifests/{owner}',
    summary: "A publisher's newest manifest for a schema.",
    params: { name: Name, owner: Did },
    ok: ManifestHead,
  }),
  publishers: read({
    path: '/publishers',
    summary: 'Those who list any record, by DID.',
    params: paging,
    ok: z.object({ publishers: z.array(z.object({ did: Did })), ...more }),
  }),
  publisher: read({
    path: '/publishers/{did}',
    summary: "A publisher's payout address, and whether they may publish.",
    params: { did: Did },
    ok: z.object({
      did: Did,
      payTo: Address.nullable(),
      signedPayout: SignedPayout.optional(),
      admitted: z.boolean(),
      x402: z.boolean().optional().describe('False if they have turned x402 off.'),
    }),
  }),
  balance: read({
    path: '/balances/{address}',
    summary: "A wallet's USDC, as the chain shows it.",
    params: { address: Address },
    ok: z.object({ balance: Uint }),
  }),
  records: read({
    path: '/records',
    summary:
      'Lists and searches records, by default cheapest first, or by name if only schema and owner are given. Add field.<name>=<value> to match a field, and min.<name>, max.<name>, above.<name> or below.<name> to bound a number or an ISO date.',
    params: {
      schema: Name.optional(),
      owner: Did.optional(),
      q: z
        .string()
        .max(500)
        .optional()
        .describe('Words that must all occur. Case, accents and simple plurals are ignored.'),
      prefix: z.enum(['true', 'false']).optional().describe('Whether the last word may be unfinished.'),
      sort: Sort.optional(),
      minPrice: Uint.optional(),
      maxPrice: Uint.optional(),
      ...paging,
    },
    ok: z.object({ records: z.array(Listing), ...more }),
  }),
  resource: read({
    path: '/resources/{id}',
    summary: 'One record, with its price, payout address and conditions.',
    params: { id: Hash },
    ok: Entry,
  }),
  versions: read({
    path: '/resources/{id}/versions',
    summary: "A record's history, newest first.",
    params: { id: Hash, ...paging },
    ok: z.object({ versions: z.array(RecordVersion), ...more }),
  }),
  file: read({
    path: '/resources/{id}/files/{field}',
    summary: 'The content of a public file field.',
    params: { id: Hash, field: Name },
    ok: 'A redirect to the bytes.',
  }),
  group: read({
    path: '/resources/{id}/group',
    summary: "The size and root of a record's or a pass's group, and the root of each of its pages.",
    params: { id: Hash },
    ok: z.object({ size: Count, root: Uint, pages: z.array(Uint) }),
  }),
  groupPage: read({
    path: '/resources/{id}/group/{page}',
    summary: 'One page of commitments, 1,024 a page, from page 0.',
    params: { id: Hash, page: wholeNumber(0, 1023) },
    ok: z.object({ members: z.array(Uint) }),
  }),
  passes: read({
    path: '/passes',
    summary: "Passes: many tickets for one price, each of which opens one of a publisher's records.",
    params: { owner: Did.optional(), schema: Name.optional(), ...paging },
    ok: z.object({ passes: z.array(Pass), ...more }),
  }),
  pass: read({
    path: '/passes/{id}',
    summary: 'One pass, with its price, payout address and terms.',
    params: { id: Hash },
    ok: Pass,
  }),
  spentTickets: read({
    path: '/passes/{id}/spent',
    summary: "One page of a pass's spent tickets. Only a ticket's nullifier finds and reads its entry.",
    params: { id: Hash, cursor: paging.cursor },
    ok: z.object({ spent: z.array(SpentTicket), ...more }),
  }),
  x402: read({
    path: '/x402/{resource}',
    summary:
      "A record's one private field, for any x402 client. This shows the operator which wallet fetches.",
    params: x402Content,
    ok: X402_ANSWER,
  }),
  x402Field: read({
    path: '/x402/{resource}/{field}',
    summary: 'The same for a named field. A wallet pays once for all the fields of a record.',
    params: { ...x402Content, field: Name },
    ok: X402_ANSWER,
  }),
  x402Resources: read({
    path: '/discovery/resources',
    summary: "What x402 clients can buy, cheapest first, in the Bazaar's format.",
    params: { ...x402Filters, offset: wholeNumber(0, 1000).optional() },
    ok: mapOf<object>('{"x402Version", "items", "pagination"}'),
  }),
  x402Search: read({
    path: '/discovery/search',
    summary: 'The same by words, or all of it page by page.',
    params: { ...x402Filters, query: z.string().max(500).optional(), cursor: paging.cursor },
    ok: mapOf<object>('{"x402Version", "resources", "pagination"}'),
  }),
  ipfs: read({
    path: '/ipfs/{cid}',
    summary: 'A schema or manifest block, or a CAR of it, as a trustless IPFS gateway gives them.',
    params: {
      cid: z.string().max(100),
      format: z.enum(['raw', 'car']).optional(),
      'dag-scope': z.enum(['block', 'entity', 'all']).optional(),
    },
    ok: 'application/vnd.ipld.raw, or application/vnd.ipld.car. A large CAR comes by way of a redirect.',
  }),
  llms: read({
    path: '/llms.txt',
    summary: 'How to use this service, for agents.',
    params: {},
    ok: 'Markdown.',
  }),
  openapi: read({
    path: '/openapi.json',
    summary: 'An OpenAPI description of these reads.',
    params: {},
    ok: mapOf<object>('An OpenAPI 3.1 document.'),
  }),
} as const

export type ReadName = keyof typeof reads
export type ParamsOf<Read extends ReadName> = z.output<(typeof reads)[Read]['params']>
export type AnswerOf<Read extends ReadName> = z.output<(typeof reads)[Read]['ok']>
