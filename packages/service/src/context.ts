import { once } from '@postern/capabilities/once'
import { createTurns } from '@postern/capabilities/turns'
import { Conditions } from './access/conditions.ts'
import type { Chain } from './chain/chain.ts'
import { logToStdout } from './log.ts'
import type { ApiOptions, JobOptions } from './options.ts'
import type { Relayer } from './payment/relayer.ts'
import { Accounts } from './store/accounts.ts'
import { Blobs } from './store/blobs.ts'
import { Blocks } from './store/blocks.ts'
import { Claims } from './store/claims.ts'
import { Delegations } from './store/delegations.ts'
import { Groups } from './store/groups.ts'
import { Heads } from './store/heads.ts'
import { Postings } from './store/postings.ts'
import { PublisherStores } from './store/publisher-stores.ts'
import { Purchases } from './store/purchases.ts'
import { Records } from './store/records.ts'
import { Replays } from './store/replays.ts'
import { Bucket, createS3Client } from './store/s3.ts'
import { Schemas } from './store/schemas.ts'
import { tableSecret } from './store/secret.ts'
import { Table } from './store/table.ts'
import { createIdentity } from './ucan/identity.ts'

/** What the scheduled job works with. The chain client and the relayer load on first use. */
export function createJobContext(options: JobOptions & Pick<ApiOptions, 'open'>) {
  const table = new Table(options.table, options.dynamodb)
  const s3 = createS3Client(options.s3)
  const log = options.log ?? logToStdout
  const chain: () => Promise<Chain> = once(
    async () => new (await import('./chain/chain.ts')).Chain(options.chain),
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
    inTurn: createTurns(),
    accounts: new Accounts(table, options.open),
    blobs: new Blobs(table),
    blocks: new Blocks(new Bucket(s3, options.buckets.blocks)),
    content: new Bucket(s3, options.buckets.content),
    groups: new Groups(table),
    heads: new Heads(table),
    postings: new Postings(table),
    purchases: new Purchases(table),
    records: new Records(table),
  }
}

/** What handlers and public reads work with. Each takes only the parts that it uses. */
export function createContext(options: ApiOptions) {
  const context = createJobContext(options)
  const { table, chain } = context
  return {
    ...context,
    options,
    identity: createIdentity(options.key, options.did),
    claims: new Claims(table),
    conditions: new Conditions(options.conditions ?? [], async (contract, data) =>
      (await chain()).view(contract, data),
    ),
    delegations: new Delegations(table),
    replays: new Replays(table),
    schemas: new Schemas(table),
    secret: tableSecret(table, 'create'),
    stores: new PublisherStores(options.stores),
  }
}

export type JobContext = ReturnType<typeof createJobContext>
export type Context = ReturnType<typeof createContext>
