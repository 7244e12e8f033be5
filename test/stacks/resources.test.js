import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { promisify } from 'node:util'
import { embeddedMetrics } from '@postern/functions/metrics'
import { apiOptions, contentOptions, jobOptions } from '@postern/functions/options'
import { beforeAll, describe, expect, test } from 'vitest'
import { sstPlatform, tsc5 } from '../../scripts/tools.js'
import { evaluate, evaluateInTest } from './evaluate.js'

const TITLES = ['Api', 'Content', 'Job']

/** The least that an operator must give. None of it is reached. */
const env = { POSTERN_CHAIN: 'base' }
const secrets = {
  POSTERN_SERVICE_KEY: `MgC${'Y'.repeat(43)}O0B${'Y'.repeat(43)}=`,
  POSTERN_RELAYER_KEY: `0x${'1'.repeat(64)}`,
  POSTERN_RPC_URLS: 'https://rpc.invalid/private-path',
}

test('the stacks type-check', async () => {
  sstPlatform()
  const { stdout } = await promisify(execFile)(process.execPath, [tsc5(), '-p', 'stacks']).catch((error) => ({
    stdout: error.stdout || error.message,
  }))
  expect(stdout).toBe('')
})

describe('production, with a domain', () => {
  let stack
  beforeAll(async () => {
    const more = {
      POSTERN_DOMAIN: 'data.example.com',
      POSTERN_ALARM_EMAIL: 'operator@example.com',
      POSTERN_LOW_BALANCE: '50000000000000000',
      POSTERN_CONFIRMATIONS: '9',
      POSTERN_REGISTRY: `0x${'2'.repeat(40)}`,
      POSTERN_REQUESTS_PER_ADDRESS: '3000',
    }
    stack = await evaluate({ stage: 'production', env: { ...env, ...more }, secrets })
    return stack.discard
  })

  test('it is protected from sst dev and sst remove', () => {
    expect(stack.exported._protect).toBe(true)
  })

  test('the table is on demand, recoverable, protected and retained', () => {
    expect(stack.all('dynamodb/table')).toMatchObject([
      {
        retained: true,
        inputs: {
          billingMode: 'PAY_PER_REQUEST',
          pointInTimeRecovery: { enabled: true },
          deletionProtectionEnabled: true,
          ttl: { attributeName: 'expires', enabled: true },
          hashKey: 'pk',
          rangeKey: 'sk',
          globalSecondaryIndexes: [
            { name: 'work', hashKey: 'work', rangeKey: 'due', projectionType: 'KEYS_ONLY' },
          ],
        },
      },
    ])
  })

  test.each(['Blocks', 'Blobs'])('the bucket %s is private, encrypted, versioned and retained', (name) => {
    const { inputs, retained } = stack.named(`${name}Bucket`)
    expect([inputs.forceDestroy, retained]).toEqual([false, true])
    const setting = (type) => {
      const found = stack
        .all(`s3/bucket${type}`)
        .filter((resource) => resource.inputs.bucket === inputs.bucket)
      expect(found).toMatchObject([{ retained: true }])
      return found[0].inputs
    }
    expect(setting('PublicAccessBlock')).toMatchObject({
      blockPublicAcls: true,
      blockPublicPolicy: true,
      ignorePublicAcls: true,
      restrictPublicBuckets: true,
    })
    expect(JSON.parse(setting('Policy').policy).statements).toMatchObject([
      { effect: 'Deny', conditions: [{ variable: 'aws:SecureTransport', values: ['false'] }] },
    ])
    expect(setting('ServerSideEncryptionConfiguration').rules).toEqual([
      { applyServerSideEncryptionByDefault: { sseAlgorithm: 'AES256' } },
    ])
    expect(setting('Versioning').versioningConfiguration.status).toBe('Enabled')
    const [rule, ...others] = setting('LifecycleConfiguration').rules
    expect(rule).toMatchObject({
      status: 'Enabled',
      abortIncompleteMultipartUpload: { daysAfterInitiation: 3 },
    })
    // A current object never expires.
    expect([rule.expiration, others]).toEqual([{ expiredObjectDeleteMarker: true }, []])
  })

  test('a browser may upload to the content bucket, and to no other', () => {
    expect(stack.all('s3/bucketCorsConfiguration').map(({ inputs }) => inputs)).toMatchObject([
      {
        bucket: stack.named('BlobsBucket').inputs.bucket,
        corsRules: [
          {
            allowedOrigins: ['*'],
            allowedMethods: ['GET', 'HEAD', 'PUT'],
            exposeHeaders: ['ETag', 'Content-Range'],
          },
        ],
      },
    ])
  })

  test('the API is buffered, content is streamed, and the job has a schedule and no URL', () => {
    const [api, content, job] = TITLES.map(stack.lambda)
    const urls = stack.all('lambda/functionUrl').map(({ inputs }) => [inputs.functionName, inputs])
    expect(Object.fromEntries(urls)).toEqual({
      [api.name]: { functionName: api.name, authorizationType: 'NONE', invokeMode: 'BUFFERED' },
      [content.name]: {
        functionName: content.name,
        authorizationType: 'NONE',
        invokeMode: 'RESPONSE_STREAM',
      },
    })
    expect([api.timeout, content.timeout]).toEqual([60, 120])
    expect([api, content, job].map(({ runtime }) => runtime)).toEqual(Array(3).fill('nodejs24.x'))
    expect(stack.all('scheduler/schedule').map(({ inputs }) => inputs)).toMatchObject([
      {
        scheduleExpression: 'rate(1 minute)',
        state: 'ENABLED',
        target: { arn: stack.named('JobFunction').arn },
      },
    ])
  })

  test('each function has only its own secrets, and none is in a variable', () => {
    expect(TITLES.map((title) => Object.keys(stack.lambda(title).secrets).sort())).toEqual([
      [
        'POSTERN_RELAYER_KEY',
        'POSTERN_RPC_URLS',
        'POSTERN_SEALING_KEYS',
        'POSTERN_SERVICE_KEY',
        'POSTERN_STORES',
      ],
      ['POSTERN_STORES'],
      ['POSTERN_RELAYER_KEY', 'POSTERN_RPC_URLS'],
    ])
    for (const value of Object.values(secrets)) expect(JSON.stringify(stack.resources)).not.toContain(value)
  })

  test('each function starts on what it is given, and the service is closed and goes by its domain', () => {
    const [api, content, job] = TITLES.map(stack.lambda).map((fn) => ({ ...fn.variables, ...fn.secrets }))
    const table = stack.named('TableTable').inputs.name
    expect(apiOptions(api)).toMatchObject({
      table,
      did: 'did:web:data.example.com',
      contentUrl: 'https://contenturl.invalid',
      open: false,
      chain: { id: 8453, confirmations: 9 },
    })
    expect(contentOptions(content)).toMatchObject({ table, stores: [] })
    expect(jobOptions(job).chain).toEqual(apiOptions(api).chain)
  })

  test('no policy has a wildcard action or a resource outside the stack, and no request can scan', () => {
    for (const { statements } of ['Api', 'Content'].map(stack.lambda))
      expect(statements.flatMap(({ actions }) => actions)).not.toContain('dynamodb:Scan')
    const own = [...stack.all('dynamodb/table'), ...stack.all('s3/bucket')].map(({ arn }) => arn)
    for (const { statements, managedPolicies } of TITLES.map(stack.lambda)) {
      expect(managedPolicies).toEqual(['arn:aws:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole'])
      expect(statements.flatMap(({ actions }) => actions).join()).not.toMatch(/\*/)
      for (const resource of statements.flatMap(({ resources }) => resources))
        expect(own).toContain(resource.replace(/\/\w+\/\*$/, ''))
    }
  })

  test('the domain leads to the API, with its name passed on and no access log', () => {
    const [{ inputs }] = stack.all('cloudfront/distribution')
    expect(inputs).toMatchObject({
      aliases: ['data.example.com'],
      origins: [
        {
          domainName: 'apiurl.invalid',
          customHeaders: [{ name: 'x-forwarded-host', value: 'data.example.com' }],
          customOriginConfig: { originReadTimeout: stack.lambda('Api').timeout },
        },
      ],
      defaultCacheBehavior: { allowedMethods: expect.arrayContaining(['POST']) },
    })
    expect(inputs.loggingConfig).toBeUndefined()
    expect(
      stack
        .all('route53/record')
        .map(({ inputs }) => inputs.type)
        .sort(),
    ).toEqual(['A', 'AAAA', 'CNAME'])
    expect(stack.exported.url).toBe('https://data.example.com')
  })

  test('a rate rule guards the domain, answers as the service does, and records no request', () => {
    const [{ inputs, arn }] = stack.all('wafv2/webAcl')
    expect(stack.all('cloudfront/distribution')[0].inputs.webAclId).toBe(arn)
    const visibilityConfig = { sampledRequestsEnabled: false }
    const responseHeaders = expect.arrayContaining([{ name: 'retry-after', value: '60' }])
    const [{ key, content }] = inputs.customResponseBodies
    expect(inputs).toMatchObject({
      scope: 'CLOUDFRONT',
      region: 'us-east-1',
      defaultAction: { allow: {} },
      visibilityConfig,
      rules: [
        {
          statement: { rateBasedStatement: { aggregateKeyType: 'IP', limit: 3000, evaluationWindowSec: 60 } },
          action: {
            block: { customResponse: { responseCode: 429, responseHeaders, customResponseBodyKey: key } },
          },
          visibilityConfig,
        },
      ],
    })
    expect(JSON.parse(content).error).toMatchObject({ name: 'RateLimited', retryAfter: 60 })
    expect(stack.all('wafv2/webAclLoggingConfiguration')).toEqual([])
  })

  test('alarms watch metrics that exist, and report to the operator', () => {
    const [topic] = stack.all('sns/topic')
    expect(stack.named('AlarmEmail').inputs).toMatchObject({
      topic: topic.arn,
      endpoint: 'operator@example.com',
    })
    for (const { inputs } of stack.all('cloudwatch/metricAlarm'))
      expect(inputs.alarmActions).toEqual([topic.arn])

    const report = {
      handled: 0,
      failed: 0,
      stuckPurchases: 3,
      relayerBalance: 10n ** 16n,
      anchorLagSeconds: 7,
    }
    const line = embeddedMetrics(report, stack.lambda('Job').name)
    const [{ Namespace, Metrics }] = line._aws.CloudWatchMetrics
    const [stuck, low, silent, behind] = [
      'StuckPurchases',
      'LowRelayerBalance',
      'JobSilent',
      'RegistryBehind',
    ].map((name) => {
      const { inputs } = stack.named(name)
      expect(inputs).toMatchObject({ namespace: Namespace, dimensions: { FunctionName: line.FunctionName } })
      expect(Metrics).toContainEqual({ Name: inputs.metricName })
      return { ...inputs, value: line[inputs.metricName] }
    })
    expect(stuck).toMatchObject({ value: 3, comparisonOperator: 'GreaterThanThreshold', threshold: 0 })
    expect(low).toMatchObject({ value: 0.01, comparisonOperator: 'LessThanThreshold', threshold: 0.05 })
    expect(behind).toMatchObject({ value: 7, comparisonOperator: 'GreaterThanThreshold', threshold: 900 })
    expect(silent.treatMissingData).toBe('breaching')

    const { namespace, metricName: name } = stack.named('LoggedErrors').inputs
    for (const title of TITLES) {
      const fn = stack.lambda(title)
      expect(stack.named(`${title}Crashes`).inputs.dimensions).toEqual({ FunctionName: fn.name })
      expect(stack.named(`${title}Throttles`).inputs).toMatchObject({
        metricName: 'Throttles',
        dimensions: { FunctionName: fn.name },
      })
      expect(stack.named(`${title}LoggedErrors`).inputs).toMatchObject({
        logGroupName: fn.loggingConfig.logGroup,
        metricTransformation: { namespace, name },
      })
    }
  })
})

test('under sst dev the functions run from their source, the job rests, and nothing is retained', async () => {
  const stack = await evaluateInTest({ dev: true, env, secrets })
  for (const { source } of TITLES.map(stack.lambda))
    expect(existsSync(source.replace('.handler', '.ts'))).toBe(true)
  expect(stack.lambda('Content').variables.SST_FUNCTION_STREAMING).toBe('true')
  expect(stack.lambda('Api').variables.POSTERN_DID).toBeUndefined()
  expect(stack.exported.url).toBe('https://apiurl.invalid/')
  expect(stack.resources.filter(({ retained }) => retained)).toEqual([])
  expect(stack.all('cloudfront/distribution')).toEqual([])
  expect(stack.all('scheduler/schedule')).toMatchObject([{ inputs: { state: 'DISABLED' } }])
  expect(stack.exported._protect).toBe(false)
})

test("a restored table and retained buckets take the place of the stack's own, and a given certificate leaves DNS alone", async () => {
  const more = {
    POSTERN_TABLE_RESTORED: 'from-backup',
    POSTERN_BLOCKS_BUCKET_RESTORED: 'old-blocks',
    POSTERN_CONTENT_BUCKET_RESTORED: 'old-content',
    POSTERN_CONTENT_CONCURRENCY: '20',
    POSTERN_DOMAIN: 'data.example.com',
    POSTERN_DOMAIN_CERTIFICATE: 'arn:aws:acm:us-east-1:111122223333:certificate/own',
  }
  const outputs = {
    RestoredBlocksBucket: { bucket: 'old-blocks' },
    RestoredBlobsBucket: { bucket: 'old-content' },
  }
  const stack = await evaluateInTest({ env: { ...env, ...more }, secrets, outputs })
  for (const { variables, statements } of TITLES.map(stack.lambda)) {
    expect(variables.POSTERN_TABLE).toBe('from-backup')
    expect(statements[0].resources).toEqual([expect.stringMatching(/:table\/from-backup$/)])
  }
  const api = stack.lambda('Api')
  expect(api.variables).toMatchObject({
    POSTERN_BLOCKS_BUCKET: 'old-blocks',
    POSTERN_CONTENT_BUCKET: 'old-content',
  })
  expect(api.statements.flatMap(({ resources }) => resources)).toEqual(
    expect.arrayContaining(['arn:aws:s3:::old-blocks/blocks/*', 'arn:aws:s3:::old-content/blobs/*']),
  )
  expect(stack.lambda('Content').reservedConcurrentExecutions).toBe(20)
  expect(stack.all('route53/record')).toEqual([])
  expect(stack.all('wafv2/webAcl')).toEqual([])
  expect(stack.exported.dnsTarget).toBe('cloudfront.invalid')
})

test.each([
  ['POSTERN_CHAIN is not set', { env: {}, secrets }],
  ['Set POSTERN_DOMAIN too', { env: { ...env, POSTERN_REQUESTS_PER_ADDRESS: '3000' }, secrets }],
  ['POSTERN_DOMAIN is wrong', { env: { ...env, POSTERN_DOMAIN: 'https://data.example.com' }, secrets }],
  [
    'POSTERN_RELAYER_KEY is wrong',
    { env, secrets: { ...secrets, POSTERN_RELAYER_KEY: 'a-mistyped-secret' } },
  ],
  ['sst secret set POSTERN_SERVICE_KEY', { env, secrets: { ...secrets, POSTERN_SERVICE_KEY: undefined } }],
])('a deployment stops with "%s"', async (complaint, options) => {
  const error = await evaluateInTest(options).catch((refusal) => refusal)
  expect(error.message).toContain(complaint)
  expect(error.message).toContain('Made before that: 0')
  expect(error.message).not.toContain('a-mistyped-secret')
})
