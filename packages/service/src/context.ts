import { createKeyedMutex } from '@postern/capabilities/mutex'
import { once } from '@postern/capabilities/once'
import { Conditions } from './access/conditions/index.ts'
import type { Chain } from './adapters/chain/chain.ts'
import { Accounts } from './adapters/dynamodb/accounts.ts'
import { Anchors } from './adapters/dynamodb/anchors.ts'
import { Blobs } from './adapters/dynamodb/blobs.ts'
import { Claims } from './adapters/dynamodb/claims.ts'
import { Counters } from './adapters/dynamodb/counters.ts'
import { Delegations } from './adapters/dynamodb/delegations.ts'
import { Groups } from './adapters/dynamodb/groups.ts'
import { Heads } from './adapters/dynamodb/heads.ts'
import { Passes } from './adapters/dynamodb/passes.ts'
import { Payers } from './adapters/dynamodb/payers.ts'
import { Postings } from './adapters/dynamodb/postings.ts'
import { Purchases } from './adapters/dynamodb/purchases.ts'
import { Records } from './adapters/dynamodb/records.ts'
import { Replays } from './adapters/dynamodb/replays.ts'
import { Schemas } from './adapters/dynamodb/schemas.ts'
import { tableSecret } from './adapters/dynamodb/secret.ts'
import { Segments } from './adapters/dynamodb/segments.ts'
import { Table } from './adapters/dynamodb/table.ts'
import { Tickets } from './adapters/dynamodb/tickets.ts'
import { Blocks } from './adapters/s3/blocks.ts'
import { Bucket, createS3Client } from './adapters/s3/bucket.ts'
import { PublisherStores } from './adapters/s3/publisher-stores.ts'
import { createIdentity } from './authority/identity.ts'
import { logToStdout } from './base/log.ts'
import type { ApiOptions, JobOptions } from './options.ts'
import type { Relayer } from './payment/relayer.ts'
import { Limiter } from './rate/limiter.ts'

/** What the scheduled job works with. The chain client and the relayer load on first use. */
export function createJobContext(options: JobOptions & Pick<ApiOptions, 'open'>) {
  const table = new Table(options.table, options.dynamodb)
  const s3 = createS3Client(options.s3)
  const log = options.log ?? logToStdout
  const chain: () => Promise<Chain> = once(
    async () => new (await import('./adapters/chain/chain.ts')).Chain(options.chain),
  )
  const relayer: () => Promise<Relayer> = once(
    async () =>
      new (await import('./payment/relayer.ts')).Relayer(options.relayer, await chain(), table, log),
  )
  return {
    table,
    log,
    chain,
    relayer,
    withLock: createKeyedMutex(),
    accounts: new Accounts(table, options.open),
    anchors: new Anchors(table, options.registry !== undefined),
    blobs: new Blobs(table),
    blocks: new Blocks(new Bucket(s3, options.buckets.blocks)),
    content: new Bucket(s3, options.buckets.content),
    counters: new Counters(table),
    groups: new Groups(table),
    heads: new Heads(table),
    passes: new Passes(table),
    payers: new Payers(table),
    postings: new Postings(table),
    purchases: new Purchases(table),
    records: new Records(table),
    schemas: new Schemas(table),
    segments: new Segments(table),
  }
}

/** What handlers and public reads work with. Each takes only the parts that it uses. */
export function createContext(options: ApiOptions) {
  const context = createJobContext(options)
  const { table, chain, counters } = context
  const secret = tableSecret(table, 'create')
  const claims = new Claims(table)
  return {
    ...context,
    options,
    identity: createIdentity(options.key, options.did),
    claims,
    conditions: new Conditions(options.conditions ?? [], async (contract, data) =>
      (await chain()).view(contract, data),
    ),
    delegations: new Delegations(table),
    limiter: new Limiter(options.rateLimits ?? {}, counters, secret),
    replays: new Replays(table),
    secret,
    stores: new PublisherStores(options.stores),
    tickets: new Tickets(table, claims),
  }
}

export type JobContext = ReturnType<typeof createJobContext>
export type Context = ReturnType<typeof createContext>
