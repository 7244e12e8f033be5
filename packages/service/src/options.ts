import type { DynamoDBClientConfig } from '@aws-sdk/client-dynamodb'
import type { S3ClientConfig } from '@aws-sdk/client-s3'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Token } from '@postern/capabilities/token'
import type { Condition } from './access/conditions/condition.ts'
import type { LogLine } from './base/log.ts'
import type { RateLimits } from './rate/rates.ts'

/** A publisher's own bucket, which the operator grants to named publishers. */
export interface StoreOptions {
  /** What its handles start with: `s3://bucket` or `r2://bucket`, perhaps with a folder. */
  uri: string
  publishers: DID[]
  /** The bucket's name at `endpoint`, if it is not the one in `uri`. */
  bucket?: string
  endpoint?: string
  region?: string
  accessKeyId: string
  secretAccessKey: string
  /** Hand out presigned URLs, which show the bucket's location, rather than stream through the service. */
  presign?: boolean
}

export interface ChainOptions {
  id: number
  /** Tried in order. */
  rpcUrls: string[]
  token: Token
  /** A payment counts once its block is this deep; 1 is the newest block. */
  confirmations: number
  blockMilliseconds: number
  /** The most blocks that one `eth_getLogs` may span. */
  logRange: number
}

export interface RelayerOptions {
  /** The private key of the wallet that pays gas. It never holds USDC. */
  key: Hex
  minSponsoredPrice: bigint
  /** The most wei that one UTC day's sponsored sales may cost. */
  dailyGasBudget: bigint
  /** The most wei a unit of gas may cost, replacements included. */
  maxFeePerGas: bigint
  /** How long a sender or a transaction may be silent before another takes over or replaces it. */
  patienceMilliseconds: number
}

export interface RegistryOptions {
  address: Hex
  /** The most wei that one UTC day's anchoring may cost. Sales have a budget of their own. */
  dailyGasBudget: bigint
}

export interface StorageOptions {
  table: string
  /** `blocks` holds schemas and manifests; `content` holds uploaded content. */
  buckets: { blocks: string; content: string }
  dynamodb?: DynamoDBClientConfig
  s3?: S3ClientConfig
  /** Receives each log line. By default they go to stdout as JSON. */
  log?: (line: LogLine) => void
}

/** For the function that streams content from stores, large x402 answers and large CARs. */
export interface ContentOptions extends Omit<StorageOptions, 'buckets'> {
  /** Without `content` it cannot stream large uploads to x402 clients. */
  buckets: { blocks: string; content?: string | undefined }
  stores?: StoreOptions[]
}

/** For the scheduled job. */
export interface JobOptions extends StorageOptions {
  chain: ChainOptions
  relayer: RelayerOptions
  /** Without it nothing is anchored. The API and the job must be given the same. */
  registry?: RegistryOptions
}

/** A ucanto service: `{ note: { add: provide(…) } }` serves `note/add`. */
export interface ServiceMethods {
  [name: string]: ServiceMethods | ((invocation: never, context: never) => unknown)
}

/** For the function that answers invocations and public reads. */
export interface ApiOptions extends JobOptions {
  /** The Ed25519 key that signs receipts, as `@ucanto/principal` formats it. */
  key: string
  /** A did:web to go by. Without one the service goes by its key's did:key. */
  did?: DID
  /** Where the content function answers. */
  contentUrl: string
  /** Whether anyone may publish, until the operator says otherwise. Closed by default. */
  open?: boolean
  /** The age identities that open the keys of sealed fields, newest first. */
  sealingKeys?: string[]
  stores?: StoreOptions[]
  /** Access conditions besides the built-in ones. */
  conditions?: Condition[]
  /** Abilities besides Postern's, made with @ucanto/server's `provide`. */
  service?: ServiceMethods
  /** The origins of pages, such as `https://shop.example`, that a sign-in may name besides the service's own. */
  signInOrigins?: string[]
  /** ERC-8004's identity registry on the service's chain. */
  agentRegistry?: Hex
  /** `false` ends sales through x402. Wallets that have bought that way are still served. */
  x402?: boolean
  /** Rate limits in place of the usual ones. */
  rateLimits?: RateLimits
  /** How long `consume/register` and x402 wait for confirmation before they answer that it is pending. */
  waitMilliseconds?: number
}
