import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DynamoDB } from '@aws-sdk/client-dynamodb'
import { expect, onTestFinished, test, vi } from 'vitest'
import { localAws } from './aws.ts'
import { startDynamoDb } from './dynamodb.ts'
import { Level } from './level.ts'

test('a query closes its iterator, whether it reads to the end or stops at its limit', async () => {
  const { table: TableName, region, credentials } = localAws
  const dir = await mkdtemp(join(tmpdir(), 'postern-test-'))
  const server = await startDynamoDb(dir)
  const opened = vi.spyOn(Level.prototype, 'values')
  onTestFinished(async () => {
    opened.mockRestore()
    await server.stop()
    await rm(dir, { recursive: true })
  })
  const client = new DynamoDB({ endpoint: server.url, region, credentials })
  const pk = { S: 'many' }
  const puts = Array.from({ length: 25 }, (_, i) => ({ PutRequest: { Item: { pk, sk: { S: `${i}` } } } }))
  await client.batchWriteItem({ RequestItems: { [TableName]: puts } })

  const query = { TableName, KeyConditionExpression: 'pk = :pk', ExpressionAttributeValues: { ':pk': pk } }
  for (const Limit of [1, 100])
    expect((await client.query({ ...query, Limit })).Count).toBe(Math.min(Limit, 25))
  expect(opened).toHaveBeenCalledTimes(2)
  for (const { value: iterator } of opened.mock.results)
    await vi.waitFor(
      () => expect(iterator.next()).rejects.toMatchObject({ code: 'LEVEL_ITERATOR_NOT_OPEN' }),
      10_000,
    )
})
