import assert from 'node:assert/strict'
import { basename } from 'node:path'
import { pathToFileURL } from 'node:url'
import { build } from 'esbuild'
import { lambdaBundling } from '../../scripts/lambda-bundling.js'
import { startLambda } from '../../test/bundles/lambda.js'
import { newBuyer, openWire } from '../../test/support/wire.js'
import { atMost, beside, figure, within } from '../support/figures.js'
import { program, spawnStack, temporaryFolder } from '../support/processes.js'
import { requestFor, resultIn } from '../support/requests.js'
import { interleaved, timed } from '../support/sampling.js'

export const title = "a cold Lambda's first fetch"

const PROVER_OR_CHAIN =
  /node_modules\/(?:snarkjs|ffjavascript|@semaphore-protocol|viem)\/|service\/src\/adapters\/chain\/(?!presets)/

/** Gives the folder, and the sources that went into each of its files. */
async function bundled(entry, folder) {
  const { metafile } = await build({
    ...lambdaBundling,
    entryPoints: { index: entry },
    outdir: folder,
    metafile: true,
  })
  const sources = Object.entries(metafile.outputs).map(([file, { inputs }]) => [
    basename(file),
    Object.keys(inputs),
  ])
  return { folder, sources: new Map(sources) }
}

/** Starts the runtime and has it answer one event. */
async function coldStart({ folder }, variables, event) {
  const lambda = await startLambda({ folder, variables })
  const { result, ms } = await timed(() => lambda.invoke(event)).finally(lambda.stop)
  assert.equal(result.statusCode, 200)
  if (result.body) await resultIn(Buffer.from(result.body, 'base64'))
  return { ms, lines: lambda.lines() }
}

export async function measure(keep) {
  const [stack, { path }] = [keep(await spawnStack()), keep(await temporaryFolder())]
  const api = await bundled('packages/functions/src/lambda/api.ts', path('api'))
  const empty = await bundled(program('empty-lambda'), path('empty'))

  const wire = await openWire(stack.url)
  const record = await wire.publish(await wire.newPublisher(), 'note')
  const buyer = await newBuyer(stack)
  await wire.buy(buyer, record)
  const nb = { resource: record.resource, field: 'body' }
  const { headers, body } = await requestFor(
    wire.invocation(buyer.holder, 'content/fetch', nb, { lifetimeInSeconds: 600 }),
  )
  const event = {
    rawPath: '/',
    rawQueryString: '',
    headers,
    requestContext: { http: { method: 'POST' } },
    body: Buffer.from(body).toString('base64'),
    isBase64Encoded: true,
  }
  // As on AWS, both leave it to the SDK to find the region, the keys and the servers.
  const { POSTERN_DYNAMODB_ENDPOINT, POSTERN_S3_ENDPOINT, ...settings } = stack.settings
  const variables = {
    ...settings,
    AWS_ENDPOINT_URL_DYNAMODB: POSTERN_DYNAMODB_ENDPOINT,
    AWS_ENDPOINT_URL_S3: POSTERN_S3_ENDPOINT,
  }

  const times = await interleaved(
    { rounds: 21, warmUp: 1 },
    {
      api: async () => (await coldStart(api, variables, event)).ms,
      empty: async () => (await coldStart(empty, variables, event)).ms,
    },
  )

  const NODE_OPTIONS = `--import=${pathToFileURL(program('list-modules'))}`
  const { lines } = await coldStart(api, { ...variables, NODE_OPTIONS }, event)
  const loaded = lines.flatMap(
    (line) => (line.startsWith('loaded ') && api.sources.get(basename(line))) || [],
  )
  assert(loaded.includes('packages/service/src/abilities/content/fetch.ts'))
  const needless = loaded.filter((source) => PROVER_OR_CHAIN.test(source))
  return [
    within(
      2,
      beside('from spawning the runtime to the answer', times.api, 'ms', ['an empty handler', times.empty]),
    ),
    atMost(0, figure('loaded of the prover and the chain client', needless.length, 'modules')),
  ]
}
