import { existsSync } from 'node:fs'
import { cp, mkdtemp, readdir, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { deployLocally } from '../stacks/local-deployment.js'
import { tellStory } from '../stacks/story.js'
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

test('a cold fetch needs neither the verifier nor the chain client', async () => {
  const cold = await start('Api')
  onTestFinished(() => {
    serve(api)
    return cold.stop()
  })
  const removed = new Set()
  for (const file of await readdir(cold.task)) {
    const code = await readFile(join(cold.task, file), 'utf8')
    const [heavy] = /node_modules\/(?:snarkjs|ffjavascript|viem\/_esm\/clients)\//.exec(code) ?? []
    if (heavy && removed.add(heavy)) await rm(join(cold.task, file))
  }
  expect(removed.size).toBeGreaterThan(1)
  serve(cold)
  const download = await story.buyer.consume.fetch(story.named('one'))
  expect(await download.text()).toBe('audio of Again')
})

test('a wrong setting stops a function at its start, by name', async () => {
  const broken = await start('Job', { POSTERN_CONFIRMATIONS: 'many' })
  onTestFinished(broken.stop)
  await expect(broken.invoke({})).rejects.toThrow('POSTERN_CONFIRMATIONS is wrong')
})
