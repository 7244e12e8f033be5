import * as z from 'zod'
import {
  Entry,
  Health,
  Listing,
  ManifestHead,
  mapOf,
  Pass,
  RecordVersion,
  SchemaEntry,
  ServiceInfo,
  SignedPayout,
  SpentTicket,
} from './answers.ts'
import { limits } from './limits.ts'
import { Address, Count, Cursor, Did, Hash, Name, Uint } from './scalars.ts'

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
