import { PutItemCommand } from '@aws-sdk/client-dynamodb'
import { localAws } from '@postern/local/aws'
import { expect, onTestFinished, test } from 'vitest'
import { startStack } from '../../../../../test/support/stack.js'
import { Table } from './table.ts'

test('an item of a newer format is refused, also after an update', async () => {
  const stack = await startStack()
  onTestFinished(() => stack.stop())
  const { region, credentials } = localAws
  const table = new Table(stack.table, {
    endpoint: stack.settings.POSTERN_DYNAMODB_ENDPOINT,
    region,
    credentials,
  })
  const Item = { pk: { S: 'newer' }, sk: { S: 'item' }, v: { N: '2' } }
  await stack.dynamodb.send(new PutItemCommand({ TableName: stack.table, Item }))
  const [newer, fresh] = ['newer', 'fresh'].map((pk) => ({ pk, sk: 'item' }))
  for (const key of [newer, fresh]) await table.update(key, ['ADD #count :one', { one: 1 }])
  await expect(table.get(newer)).rejects.toThrow(/newer Postern/)
  expect(await table.get(fresh)).toMatchObject({ count: 1 })
})
