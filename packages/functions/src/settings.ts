import { PosternError } from '@postern/capabilities/errors'
import { parseAmount } from '@postern/capabilities/money'
import { Address, Did, type Hex, Uint } from '@postern/capabilities/scalars'
import { chainPresets } from '@postern/service/adapters/chain/presets'
import { type RateName, rates } from '@postern/service/rate/rates'
import * as z from 'zod'

export type Environment = Readonly<Record<string, string | undefined>>

export type FunctionName = 'api' | 'content' | 'job'

const SECP256K1_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n

const Text = z.string().min(1)
const HttpUrl = z.url({ protocol: /^https?$/ })
const Origin = HttpUrl.transform((text) => new URL(text))
  .refine(({ href, origin }) => href === `${origin}/` && !origin.includes('*'))
  .transform(({ origin }) => origin)
const Wei = Uint.transform(BigInt)
const whole = (least: number, most = Number.MAX_SAFE_INTEGER) =>
  z.string().regex(/^\d+$/).transform(Number).pipe(z.int().min(least).max(most))
const list = <T>(item: z.ZodType<T, string>) =>
  z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item).min(1))

const Store = z
  .strictObject({
    uri: z.string().regex(/^(?:s3|r2):\/\/[^/\s]+(?:\/.*)?$/),
    publishers: z.array(Did),
    bucket: Text.optional(),
    endpoint: HttpUrl.optional(),
    region: Text.optional(),
    accessKeyId: Text,
    secretAccessKey: Text,
    presign: z.boolean().optional(),
  })
  .refine(({ uri, endpoint }) => endpoint || !uri.startsWith('r2:'), { path: ['endpoint'] })

const rateNames = Object.keys(rates) as RateName[]
const RateLimit = z.union([z.literal('off').transform(() => Number.POSITIVE_INFINITY), whole(1)])
const RateLimits = z
  .string()
  .transform((text) => (text === 'off' ? rateNames.map((name) => `${name}=off`).join() : text))
  .pipe(
    list(
      z
        .string()
        .transform((entry): unknown => entry.split('='))
        .pipe(z.tuple([z.enum(rateNames), RateLimit])),
    ),
  )
  .transform((entries): Partial<Record<RateName, number>> => Object.fromEntries(entries))

const chainNames = [...(Object.keys(chainPresets) as (keyof typeof chainPresets)[]), 'custom' as const]
const api: FunctionName[] = ['api']
const relaying: FunctionName[] = ['api', 'job']
const all: FunctionName[] = ['api', 'content', 'job']

/**
 * Every setting, and the functions that read it. `from` says where a deployed function gets it: from the
 * `stack` itself, from an SST `secret`, from the `operator`'s environment at deploy time, or not at all
 * (`local`). `expects` completes "It must be …".
 */
export const settings = {
  POSTERN_TABLE: { by: all, from: 'stack', expects: "the DynamoDB table's name", shape: Text },
  POSTERN_BLOCKS_BUCKET: { by: all, from: 'stack', expects: "a bucket's name", shape: Text },
  POSTERN_CONTENT_BUCKET: { by: all, from: 'stack', expects: "a bucket's name", shape: Text },
  POSTERN_CONTENT_URL: { by: api, from: 'stack', expects: "the content function's URL", shape: HttpUrl },
  POSTERN_DID: {
    by: api,
    from: 'stack',
    expects: 'a did:web, such as did:web:example.com',
    shape: Did.refine((did) => did.startsWith('did:web:')).optional(),
  },
  POSTERN_DYNAMODB_ENDPOINT: { by: all, from: 'local', expects: 'a URL', shape: HttpUrl.optional() },
  POSTERN_S3_ENDPOINT: { by: all, from: 'local', expects: 'a URL', shape: HttpUrl.optional() },

  POSTERN_SERVICE_KEY: {
    by: api,
    from: 'secret',
    expects: 'an Ed25519 key, as `postern operator keys` makes it',
    // In base64: the tag of a secret key, 32 bytes, the tag of a public key, and 32 bytes.
    shape: z.string().regex(/^MgC[Y-Za-b][A-Za-z0-9+/]{42}[Oeu+]0B[A-Za-z0-9+/]{43}=$/),
  },
  POSTERN_RELAYER_KEY: {
    by: relaying,
    from: 'secret',
    expects: "a wallet's private key: 0x and 64 hex digits",
    shape: z
      .string()
      .regex(/^0x[0-9a-fA-F]{64}$/, { abort: true })
      .refine((key) => BigInt(key) > 0n && BigInt(key) < SECP256K1_ORDER)
      .transform((key) => key as Hex),
  },
  POSTERN_RPC_URLS: {
    by: relaying,
    from: 'secret',
    expects: 'one or more http(s) URLs, separated by commas',
    shape: list(HttpUrl),
  },
  POSTERN_SEALING_KEYS: {
    by: api,
    from: 'secret',
    expects: 'age identities (AGE-SECRET-KEY-1…), newest first, separated by commas',
    shape: list(z.string().regex(/^AGE-SECRET-KEY-1[0-9A-Z]{58}$/)).optional(),
  },
  POSTERN_STORES: {
    by: ['api', 'content'],
    from: 'secret',
    expects:
      'a JSON list of {uri, publishers, accessKeyId, secretAccessKey, bucket?, endpoint?, region?, presign?}',
    shape: z
      .string()
      .transform((text): unknown => JSON.parse(text))
      .pipe(z.array(Store))
      .default([]),
  },

  POSTERN_CHAIN: {
    by: relaying,
    from: 'operator',
    expects: `one of ${chainNames.join(', ')}`,
    shape: z.enum(chainNames),
  },
  POSTERN_CHAIN_ID: { by: relaying, from: 'operator', expects: 'a chain id', shape: whole(1) },
  POSTERN_TOKEN_ADDRESS: { by: relaying, from: 'operator', expects: 'an address', shape: Address },
  POSTERN_TOKEN_NAME: { by: relaying, from: 'operator', expects: "the token's EIP-712 name", shape: Text },
  POSTERN_TOKEN_VERSION: { by: relaying, from: 'operator', expects: 'an EIP-712 version', shape: Text },
  POSTERN_CONFIRMATIONS: { by: relaying, from: 'operator', expects: '1 or more blocks', shape: whole(1) },
  POSTERN_BLOCK_MILLISECONDS: { by: relaying, from: 'operator', expects: '1 or more', shape: whole(1) },
  POSTERN_LOG_RANGE: { by: relaying, from: 'operator', expects: '1 or more blocks', shape: whole(1) },
  POSTERN_MIN_SPONSORED_PRICE: {
    by: relaying,
    from: 'operator',
    expects: 'an amount, such as 0.01usdc',
    shape: z.string().transform(parseAmount).default(10_000n),
  },
  POSTERN_DAILY_GAS_BUDGET: {
    by: relaying,
    from: 'operator',
    expects: 'a whole number of wei',
    shape: Wei.default(10n ** 16n),
  },
  POSTERN_REGISTRY: {
    by: relaying,
    from: 'operator',
    expects: 'an address, as `postern operator deploy-registry` prints it',
    shape: Address.optional(),
  },
  POSTERN_ANCHOR_GAS_BUDGET: {
    by: relaying,
    from: 'operator',
    expects: 'a whole number of wei',
    shape: Wei.default(5n * 10n ** 15n),
  },
  POSTERN_AGENT_REGISTRY: { by: api, from: 'operator', expects: 'an address', shape: Address.optional() },
  POSTERN_MAX_FEE_PER_GAS: {
    by: relaying,
    from: 'operator',
    expects: 'a whole number of wei',
    shape: Wei.default(5n * 10n ** 9n),
  },
  POSTERN_PATIENCE_MILLISECONDS: {
    by: relaying,
    from: 'operator',
    expects: '1 or more',
    shape: whole(1).default(30_000),
  },
  POSTERN_WAIT_MILLISECONDS: {
    by: api,
    from: 'operator',
    expects: 'from 0 to 20000',
    shape: whole(0, 20_000).optional(),
  },
  POSTERN_SIGN_IN_ORIGINS: {
    by: api,
    from: 'operator',
    expects: 'origins with no path or wildcard, such as https://shop.example, separated by commas',
    shape: list(Origin).optional(),
  },
  POSTERN_RATE_LIMITS: {
    by: api,
    from: 'operator',
    expects: `off, or a list such as records=1000000,bytes=off, of ${rateNames.join(', ')}`,
    shape: RateLimits.optional(),
  },
  POSTERN_X402: { by: api, from: 'operator', expects: 'true or false', shape: z.stringbool().default(true) },
  POSTERN_OPEN: { by: api, from: 'operator', expects: 'true or false', shape: z.stringbool().default(false) },
} satisfies Record<string, Setting>

export interface Setting<Shape extends z.ZodType = z.ZodType> {
  by: FunctionName[]
  from: 'stack' | 'secret' | 'operator' | 'local'
  expects: string
  shape: Shape
}

export type SettingName = keyof typeof settings
type ValueOf<Name extends SettingName> = z.output<(typeof settings)[Name]['shape']>

/** The names of the settings that one function reads. */
export const settingsOf = (reader: FunctionName): SettingName[] =>
  (Object.keys(settings) as SettingName[]).filter((name) => (settings[name] as Setting).by.includes(reader))

/** Reads one of `settings`. An empty value is no value. */
export const read = <Name extends SettingName>(
  environment: Environment,
  name: Name,
  fallback?: ValueOf<Name>,
): ValueOf<Name> => readSetting(environment, name, settings[name] as Setting, fallback) as ValueOf<Name>

/** A refusal names the setting, and never repeats its value, which may be a secret. */
export function readSetting<Shape extends z.ZodType>(
  environment: Environment,
  name: string,
  { shape, expects }: Pick<Setting<Shape>, 'shape' | 'expects'>,
  fallback?: z.output<Shape>,
): z.output<Shape> {
  const text = environment[name]?.trim() || undefined
  if (text === undefined && fallback !== undefined) return fallback
  try {
    return shape.parse(text)
  } catch (error) {
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined
    const [index, key = issue?.code === 'unrecognized_keys' && issue.keys[0]] = issue?.path ?? []
    const place = typeof index === 'number' ? ` in entry ${index + 1}${key ? `, at ${String(key)}` : ''}` : ''
    const fault = text === undefined ? 'is not set' : `is wrong${place}`
    throw new PosternError('InvalidConfiguration', `${name} ${fault}. It must be ${expects}.`, {
      setting: name,
    })
  }
}
