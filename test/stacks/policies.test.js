import { createHash } from 'node:crypto'
import { ScanCommand, UpdateItemCommand } from '@aws-sdk/client-dynamodb'
import { ListObjectsV2Command } from '@aws-sdk/client-s3'
import { apiFunction } from '@postern/functions/api'
import { contentFunction } from '@postern/functions/content'
import { jobFunction } from '@postern/functions/job'
import { settings } from '@postern/functions/settings'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { watchAwsCalls } from './aws-calls.js'
import { deployLocally } from './local-deployment.js'
import { newBuyer, price, schema, tellStory, track } from './story.js'

const HANDLERS = { Api: apiFunction, Content: contentFunction, Job: jobFunction }

let deployment
const functions = {}

/** Starts a function on just what the stacks give it, and notes what it reads and calls. */
async function start(title) {
  const { variables, secrets, statements } = deployment.lambda(title)
  const watch = await watchAwsCalls(deployment.stack.settings)
  const given = { ...variables, ...secrets }
  const read = new Set()
  const environment = new Proxy(
    { ...given, ...deployment.role, ...watch.endpoints },
    { get: (values, name) => read.add(name) && values[name] },
  )
  const grants = statements.flatMap(({ effect, actions, resources }) => {
    expect(effect).toBe('Allow')
    return actions.flatMap((action) => resources.map((resource) => ({ action, resource })))
  })
  return { given, read, grants, watch, handler: HANDLERS[title](environment, { log() {} }) }
}

const covers = ({ action, resource }, call) =>
  action === call.action &&
  (resource.endsWith('*') ? call.resource.startsWith(resource.slice(0, -1)) : resource === call.resource)

/** Begins so many uploads of content that no record will point at, and gives what finishes them. */
async function stage(publisher, name, uploads) {
  const place = { name, field: 'audio' }
  const sha256 = `0x${createHash('sha256').update(name).digest('hex')}`
  const begin = { schema, blobs: [{ ...place, size: name.length, sha256, contentType: 'text/plain' }] }
  const begun = []
  for (let i = 0; i < uploads; i++) begun.push(...(await publisher.invoke('publish/blob/begin', begin)).blobs)
  return async () => {
    for (const { upload, urls } of begun) {
      const { headers } = await fetch(urls[0], { method: 'PUT', body: name })
      const blobs = [{ ...place, upload, etags: [headers.get('etag')] }]
      await publisher.invoke('publish/blob/finish', { schema, blobs })
    }
  }
}

/** Leaves every kind of work undone, lets it fall due, and has the job finish it. */
async function leaveWorkToJob({ publisher, named }) {
  const { stack } = deployment
  const { Api, Job } = functions
  const objects = async () =>
    (await stack.s3.send(new ListObjectsV2Command({ Bucket: stack.buckets.content }))).KeyCount
  const unfinished = async () =>
    (await stack.dynamodb.send(new ScanCommand({ TableName: stack.table, IndexName: 'work' }))).Items

  Api.watch.refuses = ({ action }) => action === 'dynamodb:BatchWriteItem'
  const cut = publisher.publish.upload({
    schema,
    price,
    records: [track('one', 'Cut short')],
    overwrite: true,
  })
  await Promise.allSettled([cut])
  Api.watch.refuses = () => false

  const kept = await objects()
  await stage(publisher, 'never finished', 1)
  await (await stage(publisher, 'sent twice, never published', 2))()

  const buyer = await newBuyer(deployment)
  await stack.chain.setAutomine(false)
  await expect(buyer.consume.purchase(named('vault'), { maxPrice: price, wait: 0 })).rejects.toMatchObject({
    name: 'PurchasePending',
  })
  await stack.chain.mine({ blocks: 1 })
  await stack.chain.setAutomine(true)

  const left = await unfinished()
  // Whether merged segments wait too depends on how many uploads the story has.
  const kinds = left.map(({ work }) => work.S).filter((kind) => kind !== 'segment')
  expect(new Set(kinds)).toEqual(new Set(['manifest', 'upload', 'blob', 'purchase', 'anchor']))
  for (const { pk, sk } of left) {
    const overdue = {
      UpdateExpression: 'SET due = :due',
      ExpressionAttributeValues: { ':due': { S: '0'.repeat(16) } },
    }
    await stack.dynamodb.send(new UpdateItemCommand({ TableName: stack.table, Key: { pk, sk }, ...overdue }))
  }
  expect(await Job.handler()).toMatchObject({ failed: 0 })
  // The job's own merges leave notes, by which a later run clears away the segments that they replaced.
  const isLater = ({ work, due }) => work.S === 'segment' && Number(due.S) > Date.now()
  expect([(await unfinished()).filter((item) => !isLater(item)), await objects()]).toEqual([[], kept])
}

beforeAll(async () => {
  deployment = await deployLocally({ POSTERN_WAIT_MILLISECONDS: '500', POSTERN_BLOCK_MILLISECONDS: '1000' })
  for (const title of Object.keys(HANDLERS)) functions[title] = await start(title)
  deployment.front.serve({ api: functions.Api.handler, content: functions.Content.handler })
  await leaveWorkToJob(await tellStory(deployment))
})

afterAll(() =>
  Promise.all([deployment?.stop(), ...Object.values(functions).map(({ watch }) => watch.stop())]),
)

describe.each(Object.keys(HANDLERS))('through the whole story, the %s function', (title) => {
  test('makes only calls that its policy allows', () => {
    const { grants, watch } = functions[title]
    expect(watch.calls).not.toEqual([])
    expect(watch.calls.filter((call) => !grants.some((grant) => covers(grant, call)))).toEqual([])
  })

  test('uses all that its policy allows', () => {
    const { grants, watch } = functions[title]
    expect(grants.filter((grant) => !watch.calls.some((call) => covers(grant, call)))).toEqual([])
  })

  test('reads every setting that it is given, and lacks none that the stacks must give', () => {
    const { given, read } = functions[title]
    const names = Object.keys(given).filter((name) => name.startsWith('POSTERN_'))
    expect(names.filter((name) => !read.has(name))).toEqual([])
    // What the operator leaves out has a default, and there is no did:web without a domain.
    const isOptional = (name) =>
      ['operator', 'local'].includes(settings[name]?.from) || name === 'POSTERN_DID'
    expect(
      [...read].filter((name) => !(name in given || name in deployment.role || isOptional(name))),
    ).toEqual([])
  })
})
