import { chainOptions } from '@postern/functions/options'
import { read, readSetting, type Setting, type SettingName, settings } from '@postern/functions/settings'
import * as z from 'zod'

const retainedBucket = {
  expects: 'the name of a bucket that an earlier deployment left',
  shape: z
    .string()
    .regex(/^[a-z0-9][a-z0-9.-]{2,62}$/)
    .optional(),
}

/** The settings that shape the stack. No function reads them. */
export const stackSettings = {
  POSTERN_DOMAIN: {
    expects: 'a host name in lower case, such as data.example.com',
    shape: z.string().regex(z.regexes.domain).lowercase().optional(),
  },
  POSTERN_DOMAIN_CERTIFICATE: {
    expects: 'the ARN of an ACM certificate in us-east-1',
    shape: z.string().startsWith('arn:aws:acm:us-east-1:').optional(),
  },
  POSTERN_REQUESTS_PER_ADDRESS: {
    expects: 'a number of requests a minute, 10 or more',
    shape: z
      .string()
      .regex(/^[1-9]\d{1,8}$/)
      .transform(Number)
      .optional(),
  },
  POSTERN_TABLE_RESTORED: {
    expects: 'the name of a table that was restored from a backup',
    shape: z
      .string()
      .regex(/^[\w.-]{3,255}$/)
      .optional(),
  },
  POSTERN_BLOCKS_BUCKET_RESTORED: retainedBucket,
  POSTERN_CONTENT_BUCKET_RESTORED: retainedBucket,
  POSTERN_CONTENT_CONCURRENCY: {
    expects: 'a number of streams, 1 or more',
    shape: z
      .string()
      .regex(/^[1-9]\d{0,5}$/)
      .transform(Number)
      .optional(),
  },
  POSTERN_DEV_JOB: { expects: 'true or false', shape: z.stringbool().default(false) },
  POSTERN_ALARM_EMAIL: { expects: 'an e-mail address', shape: z.email().optional() },
  POSTERN_LOW_BALANCE: {
    expects: 'a whole number of wei',
    shape: z
      .string()
      .regex(/^\d+$/)
      .transform(BigInt)
      .default(2n * 10n ** 15n),
  },
}

const namesFrom = (source: Setting['from']) =>
  (Object.keys(settings) as SettingName[]).filter((name) => settings[name].from === source)

/**
 * Checks a secret as its function would, in the variable through which SST hands it over. An `apply` on the
 * secret's value would not do: Pulumi logs what one throws, and deploys the rest.
 */
function checkSecret(name: SettingName): void {
  try {
    read({ [name]: process.env[`SST_SECRET_${name}`] }, name)
  } catch (error) {
    throw new Error(`${(error as Error).message} Give it with: sst secret set ${name} --stage ${$app.stage}`)
  }
}

/** Reads the operator's settings, so that a wrong one stops the deployment and not the first request. */
export function readConfiguration() {
  const { env } = process
  chainOptions(env)
  for (const name of namesFrom('secret')) checkSecret(name)
  const variables: Partial<Record<SettingName, string>> = {}
  for (const name of namesFrom('operator')) {
    if (!env[name]?.trim()) continue
    read(env, name)
    variables[name] = env[name]
  }
  const domain = readSetting(env, 'POSTERN_DOMAIN', stackSettings.POSTERN_DOMAIN)
  const requestsPerAddress = readSetting(
    env,
    'POSTERN_REQUESTS_PER_ADDRESS',
    stackSettings.POSTERN_REQUESTS_PER_ADDRESS,
  )
  if (requestsPerAddress && !domain)
    throw new Error(
      'POSTERN_REQUESTS_PER_ADDRESS is a rule at CloudFront, which only a domain has. Set POSTERN_DOMAIN too.',
    )
  return {
    domain,
    requestsPerAddress,
    certificate: readSetting(env, 'POSTERN_DOMAIN_CERTIFICATE', stackSettings.POSTERN_DOMAIN_CERTIFICATE),
    restoredTable: readSetting(env, 'POSTERN_TABLE_RESTORED', stackSettings.POSTERN_TABLE_RESTORED),
    restoredBlocks: readSetting(env, 'POSTERN_BLOCKS_BUCKET_RESTORED', retainedBucket),
    restoredContent: readSetting(env, 'POSTERN_CONTENT_BUCKET_RESTORED', retainedBucket),
    streams: readSetting(env, 'POSTERN_CONTENT_CONCURRENCY', stackSettings.POSTERN_CONTENT_CONCURRENCY),
    devJob: readSetting(env, 'POSTERN_DEV_JOB', stackSettings.POSTERN_DEV_JOB),
    alarmEmail: readSetting(env, 'POSTERN_ALARM_EMAIL', stackSettings.POSTERN_ALARM_EMAIL),
    lowBalance: readSetting(env, 'POSTERN_LOW_BALANCE', stackSettings.POSTERN_LOW_BALANCE),
    variables,
    // One that may be left out is then empty.
    secrets: new Map(namesFrom('secret').map((name) => [name, new sst.Secret(name, '')])),
  }
}

export type Configuration = ReturnType<typeof readConfiguration>
