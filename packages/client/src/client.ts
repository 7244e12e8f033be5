import type { Ability, ResultOf } from '@postern/capabilities/abilities'
import type { Sale } from '@postern/capabilities/abilities/authority'
import type {
  Entry,
  Health,
  Listing,
  RecordVersion,
  SchemaEntry,
  ServiceInfo,
} from '@postern/capabilities/answers'
import type { Definition } from '@postern/capabilities/definition'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Delegation } from '@ucanto/interface'
import { configure, getAccount, sales } from './account.ts'
import type { AuditOptions } from './audit/audit.ts'
import type { AuditReport } from './audit/report.ts'
import type { Bought, BuyOptions } from './consume/buy.ts'
import type { Claim } from './consume/claim.ts'
import type { ClaimOptions } from './consume/claim-options.ts'
import type { RecordRef } from './consume/entry.ts'
import type { FetchOptions } from './consume/fetch.ts'
import type { PurchaseOptions, PurchaseResult } from './consume/purchase.ts'
import type { Restored, RestoreOptions } from './consume/restore.ts'
import { listPublishers, type SearchOptions, search } from './consume/search.ts'
import type { Download } from './content/download.ts'
import { createDelegation, type DelegationOptions } from './delegation/create.ts'
import { type RevokeAllOptions, revoke, revokeAll } from './delegation/revoke.ts'
import type { ShareOptions } from './delegation/share.ts'
import { actingFor } from './delegation/subjects.ts'
import type { Purchase } from './journal.ts'
import { passesOf } from './passes/passes.ts'
import type { Opening, Passes } from './passes/types.ts'
import { type Pin, pinOf } from './pin.ts'
import type { RemoveOptions, UpdateOptions } from './publish/change.ts'
import type { ExportOptions, FangornManifest } from './publish/export.ts'
import type { Sealed, SealOptions } from './publish/seal.ts'
import type { UploadOptions, UploadResult } from './publish/upload.ts'
import type { Settlement, SettleOptions } from './registry/settle.ts'
import { getSchema, listSchemas, registerSchema } from './schemas.ts'
import type { PublishOptions, SalePlan, SellOptions, Sold } from './sell/types.ts'
import { requireSigner, type Session } from './session.ts'
import { type InputOf, invoke } from './transport/invoke.ts'
import { type Paged, type Paging, paged } from './transport/paged.ts'
import { read } from './transport/read.ts'

/** A connection to one service. Every failure is a `PosternError`. */
export interface Client {
  /** The DID that signs for this client. */
  readonly did: DID
  /** Keep this, and give it to `connect` from now on. */
  readonly pin: Pin
  readonly info: ServiceInfo
  health(): Promise<Health>
  /** Holds all that the service shows against the Registry, and a publisher's groups against their payments. */
  audit(options?: AuditOptions): Promise<AuditReport>
  /** Invokes any ability, by default for the publisher, and checks its receipt. */
  invoke<Can extends Ability>(can: Can, nb: InputOf<Can>, options?: { with?: DID }): Promise<ResultOf<Can>>

  readonly account: {
    /** The publisher whom this client is, or acts for. */
    publisher(): DID
    get(): Promise<{ did: DID; payTo: Hex | null; admitted: boolean; x402?: boolean | undefined }>
    configure(settings: { payTo?: Hex; x402?: boolean }): Promise<void>
    sales(paging?: Paging): Paged<Sale>
    /** How often each record was opened by a ticket, most often first. */
    openings(): Promise<Opening[]>
  }
  readonly schemas: {
    register(
      name: string,
      definition: Definition,
      /** `agent` mints an ERC-8004 identity to the wallet, at its cost, and records that as `agentId`. */
      options?: { agentId?: string; agent?: boolean },
    ): Promise<ResultOf<'schema/register'> & { agentId?: string }>
    get(name: string): Promise<SchemaEntry>
    list(paging?: Paging): Paged<SchemaEntry>
  }
  readonly publish: {
    /** Says what selling a file, a folder or a table's rows would make public. Its `publish` then does it. */
    plan(options: SellOptions): Promise<SalePlan>
    /** Plans and publishes in one step. */
    sell(options: SellOptions & PublishOptions): Promise<Sold>
    /** Checks all the records, and then sends those that differ from what is published. */
    upload(options: UploadOptions): Promise<UploadResult>
    /** Changes the price or the conditions, with no upload of content. */
    update(options: UpdateOptions): Promise<{ manifest: string; changed: number; unchanged: number }>
    /** Ends the sale of records. Their buyers keep access. */
    remove(options: RemoveOptions): Promise<{ manifest: string }>
    list(options?: Paging & { schema?: string }): Paged<Listing>
    entry(record: { schema: string; name: string }): Promise<Entry>
    history(record: Paging & { schema: string; name: string }): Paged<RecordVersion>
    exportCar(options: ExportOptions): AsyncIterable<Uint8Array>
    exportJson(options: ExportOptions): Promise<FangornManifest>
    /** Encrypts content for a sealed field in the publisher's own store. `upload` seals all other. */
    seal(options: SealOptions): Promise<Sealed>
  }
  readonly consume: {
    search(options?: SearchOptions): Paged<Listing>
    /** Those who list any record. */
    publishers(paging?: Paging): Paged<{ did: DID }>
    entry(record: RecordRef): Promise<Entry>
    /** The state of this seed's purchase. Unless it is known to be paid, this shows the service its commitment. */
    status(record: RecordRef): Promise<Purchase>
    /** Lists what a wallet has paid for, and writes it to the journal. This shows the service that wallet. */
    restore(options?: RestoreOptions): Promise<Restored>
    /** Pays, unless the record is owned or open already, or paying would not open it. */
    purchase(record: RecordRef, options: PurchaseOptions): Promise<PurchaseResult>
    /** Proves a purchase in zero knowledge, for a key that nothing ties to the payment. */
    claim(record: RecordRef, options?: ClaimOptions): Promise<Claim>
    /** Proves a purchase to the Registry, for an account. Nothing ties that to the payment or to the claim. */
    settle(record: RecordRef, options: SettleOptions): Promise<Settlement>
    /** Opens content by whatever right the caller has. It never pays, and claims only to keep a wallet hidden. */
    fetch(record: RecordRef, options?: FetchOptions): Promise<Download>
    /**
     * Purchase, claim and fetch, each only if it is needed. A ticket is spent before money is.
     * @example await (await client.consume.buy(record, { maxPrice: '0.50usdc' })).save('track.mp3')
     */
    buy(record: RecordRef, options: BuyOptions): Promise<Bought>
  }
  readonly passes: Passes
  readonly delegations: {
    create(options: DelegationOptions): Promise<Delegation>
    /** Delegates the fetch of one purchase, which it claims first if need be. */
    sharePurchase(record: RecordRef, options: ShareOptions): Promise<Delegation>
    /** Ends a delegation and all below it. */
    revoke(delegation: Delegation): Promise<{ time: number }>
    /** Ends all that was given to a DID so far, and all below it. It needs no copy of any delegation. */
    revokeAll(options: RevokeAllOptions): Promise<{ revocation: string; time: number }>
  }
}

// What needs viem, the prover or age is imported by the first call that uses it.
const entries = () => import('./consume/entry.ts')

export function clientOf(session: Session): Client {
  const own = ({ schema, name }: { schema: string; name: string }) => ({
    owner: actingFor(session),
    schema,
    name,
  })
  const plan = async (options: SellOptions) => (await import('./sell/plan.ts')).planSale(session, options)
  return {
    did: session.signer.did(),
    pin: pinOf(session.info),
    info: structuredClone(session.info),
    audit: async (options) => (await import('./audit/audit.ts')).audit(session, options),
    health: () => read(session, 'health', {}),
    invoke: async (can, nb, options) =>
      invoke(session, { issuer: session.signer, with: options?.with ?? actingFor(session) }, can, nb),
    account: {
      publisher: () => actingFor(session),
      get: () => getAccount(session),
      configure: (settings) => configure(session, settings),
      sales: (paging) => sales(session, paging),
      openings: async () => (await import('./passes/offer.ts')).openings(session),
    },
    schemas: {
      register: async (name, definition, options) =>
        options?.agent && !options.agentId
          ? (await import('./registry/agent.ts')).registerWithAgent(session, name, definition)
          : registerSchema(session, name, definition, options),
      get: (name) => getSchema(session, name),
      list: (paging) => listSchemas(session, paging),
    },
    publish: {
      plan,
      sell: async (options) => (await plan(options)).publish(options),
      upload: async (options) => (await import('./publish/upload.ts')).upload(session, options),
      update: async (options) => (await import('./publish/change.ts')).update(session, options),
      remove: async (options) => (await import('./publish/change.ts')).remove(session, options),
      list: (options) => search(session, { ...options, owner: actingFor(session) }),
      entry: async (record) => (await entries()).entryOf(session, own(record)),
      history: ({ cursor, limit, ...record }) =>
        paged(cursor, async (cursor) => {
          const { historyOf, resourceOf } = await entries()
          return historyOf(session, resourceOf(own(record)), { cursor, limit }).page()
        }),
      async *exportCar(options) {
        yield* (await import('./publish/export.ts')).exportCar(session, options)
      },
      exportJson: async (options) => (await import('./publish/export.ts')).exportJson(session, options),
      seal: async (options) => (await import('./publish/seal.ts')).seal(session, options),
    },
    consume: {
      search: (options) => search(session, options),
      publishers: (paging) => listPublishers(session, paging),
      entry: async (ref) => (await entries()).entryOf(session, ref),
      status: async (ref) => (await import('./consume/buyer.ts')).status(session, ref),
      restore: async (options) => (await import('./consume/restore.ts')).restore(session, options),
      purchase: async (ref, options) => (await import('./consume/buy.ts')).purchase(session, ref, options),
      claim: async (ref, options) => (await import('./consume/claim.ts')).claim(session, ref, options),
      settle: async (ref, options) => (await import('./registry/settle.ts')).settle(session, ref, options),
      fetch: async (ref, options) => (await import('./consume/buy.ts')).fetchContent(session, ref, options),
      buy: async (ref, options) => (await import('./consume/buy.ts')).buy(session, ref, options),
    },
    passes: passesOf(session),
    delegations: {
      async create(options) {
        requireSigner(session, 'Delegating')
        return createDelegation(session, options)
      },
      sharePurchase: async (ref, options) =>
        (await import('./delegation/share.ts')).sharePurchase(session, ref, options),
      revoke: (delegation) => revoke(session, delegation),
      revokeAll: (options) => revokeAll(session, options),
    },
  }
}
