import { existsSync } from 'node:fs'
import { cp, mkdtemp, readdir, readFile, rm } from 'node:fs/promises'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { listen } from '@postern/local/loopback'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { deployLocally } from '../stacks/local-deployment.js'
import { tellStory } from '../stacks/story.js'
import { newWallet } from '../support/wire.js'
import { paying } from '../support/x402.js'
import { startLambda } from './lambda.js'

let deployment, api, content, job, story

/** A function as it is deployed. Only the AWS SDK's own variables tell it that AWS is on loopback. */
async function start(title, changes = {}) {
  const { folder, handler, name, variables } = deployment.lambda(title)
  const { POSTERN_DYNAMODB_ENDPOINT, POSTERN_S3_ENDPOINT } = deployment.stack.settings
  const aws = {
    AWS_ENDPOINT_URL_DYNAMODB: POSTERN_DYNAMODB_ENDPOINT,
    AWS_ENDPOINT_URL_S3: POSTERN_S3_ENDPOINT,
  }
  const task = await mkdtemp(join(tmpdir(), 'postern-task-'))
  await cp(folder, task, { recursive: true })
  for (let above = task; above !== dirname(above); above = dirname(above))
    expect(existsSync(join(dirname(above), 'node_modules'))).toBe(false)
  const lambda = await startLambda({
    folder: task,
    handler,
    name,
    variables: { ...variables, ...deployment.role, ...aws, ...changes },
  })
  return { ...lambda, task, stop: () => lambda.stop().then(() => rm(task, { recursive: true })) }
}

const serve = (instance) => deployment.front.serve({ api: instance.invoke, content: content.invoke })

beforeAll(async () => {
  deployment = await deployLocally()
  api = await start('Api')
  content = await start('Content')
  job = await start('Job')
  serve(api)
})

afterAll(async () => {
  await Promise.all([api, content, job].map((lambda) => lambda?.stop()))
  await deployment?.stop()
})

test('the bundles publish, sell, verify a real proof and stream a fetch', async () => {
  story = await tellStory(deployment)
  const done = (lambda) => lambda.lines().map((line) => JSON.parse(line))
  for (const what of ['consume/register', 'consume/claim', 'content/fetch'])
    expect(done(api)).toContainEqual(expect.objectContaining({ what, outcome: 'ok' }))
  expect(done(content)).toContainEqual(expect.objectContaining({ event: 'content', outcome: 'ok' }))
})

test('the job reports its metrics', async () => {
  await job.invoke({})
  await vi.waitFor(() => expect(job.lines().at(-1)).toContain('_aws'))
  const report = JSON.parse(job.lines().at(-1))
  expect(report).toMatchObject({ FunctionName: deployment.lambda('Job').name, StuckPurchases: 0, Failed: 0 })
  expect(report.RelayerEth).toBeCloseTo(1000, 1)
})

test('no log line holds an identifier or a secret', () => {
  const logged = [api, content, job].flatMap((lambda) => lambda.lines())
  expect(logged.length).toBeGreaterThan(20)
  expect(logged.filter((line) => /did:|0x[0-9a-f]{8}|\d{20}|https?:|MgC|AGE-/i.test(line))).toEqual([])
})

test("the API's bundle serves the storefront", async () => {
  const { resource } = await story.buyer.consume.entry(story.named('one'))
  const page = await fetch(`${deployment.front.url}/r/${resource}`)
  const [, script] = /<script type="module" src="([^"]+)"/.exec(await page.text())
  expect([page.status, (await fetch(deployment.front.url + script)).status]).toEqual([200, 200])
})

test("the API's bundle sells to a stock x402 client", async () => {
  const { x402 } = await story.buyer.consume.entry(story.named('one'))
  const wallet = newWallet()
  await deployment.stack.fund(wallet.address, 5_000_000n)
  expect(await (await paying(wallet)(deployment.front.url + new URL(x402).pathname)).text()).toBe(
    'audio of Again',
  )
  expect(await deployment.stack.balanceOf(wallet.address)).toBeLessThan(5_000_000n)
})

test('a cold fetch loads neither the verifier, the chain client, age, x402 nor the storefront', async () => {
  const cold = await start('Api')
  onTestFinished(() => {
    serve(api)
    return cold.stop()
  })
  await rm(join(cold.task, 'web'), { recursive: true })
  const files = await readdir(cold.task)
  const code = await Promise.all(files.map((file) => readFile(join(cold.task, file), 'utf8')))
  for (const heavy of [
    'node_modules/snarkjs/',
    'node_modules/viem/',
    'node_modules/age-encryption/',
    'node_modules/zod/v4/locales/fr',
    'packages/service/src/http/pages/route.ts',
  ]) {
    const chunks = files.filter((_, i) => code[i].includes(`// ${heavy}`))
    expect(chunks).not.toEqual([])
    for (const file of chunks) await rm(join(cold.task, file), { force: true })
  }
  serve(cold)
  const download = await story.buyer.consume.fetch(story.named('one'))
  expect(await download.text()).toBe('audio of Again')
})

test('a store that breaks off fails that answer alone, and its address stays out of the log', async () => {
  let answers = 0
  const store = await listen(
    createServer((request, response) => {
      response.writeHead(200, { etag: '"same"', 'content-length': 10 })
      if (request.method === 'GET' && ++answers === 1) response.write('01234', () => response.destroy())
      else response.end('0123456789')
    }),
  )
  const [granted] = JSON.parse(deployment.lambda('Content').secrets.POSTERN_STORES)
  const POSTERN_STORES = JSON.stringify([{ ...granted, endpoint: store.url }])
  const flaky = await start('Content', { POSTERN_STORES, SST_KEY_FILE: '' })
  onTestFinished(() => Promise.all([serve(api), flaky.stop(), store.stop()]))
  deployment.front.serve({ api: api.invoke, content: flaky.invoke })

  const { resource } = await story.publisher.consume.entry(story.named('vault'))
  const { url } = await story.publisher.invoke('content/fetch', { resource, field: 'audio' })
  const download = async () => (await fetch(url)).text()
  await expect(download()).rejects.toThrow()
  expect(await download()).toBe('0123456789')
  expect(flaky.lines().join()).not.toContain('127.0.0.1')
})

test('a wrong setting stops a function at its start, by name', async () => {
  const broken = await start('Job', { POSTERN_CONFIRMATIONS: 'many' })
  onTestFinished(broken.stop)
  await expect(broken.invoke({})).rejects.toThrow('POSTERN_CONFIRMATIONS is wrong')
})
