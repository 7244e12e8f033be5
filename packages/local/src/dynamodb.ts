import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  CreateTableCommand,
  DescribeTableCommand,
  DynamoDBClient,
  ListTablesCommand,
} from '@aws-sdk/client-dynamodb'
import { tableLayout } from '@postern/service/adapters/layout'
import dynalite from 'dynalite'
import { localAws } from './aws.ts'
import { closeIteratorsOnReturn } from './level.ts'
import { type Listener, listen } from './loopback.ts'

const { table: TableName, region, credentials } = localAws
const PROJECTIONS = { 'keys-only': 'KEYS_ONLY', all: 'ALL' } as const

const keySchema = ({ hashKey, rangeKey }: { hashKey: string; rangeKey: string }) => [
  { AttributeName: hashKey, KeyType: 'HASH' as const },
  { AttributeName: rangeKey, KeyType: 'RANGE' as const },
]

async function createTable(client: DynamoDBClient): Promise<void> {
  const { primaryIndex, globalIndexes } = tableLayout
  const keys = [primaryIndex, ...Object.values(globalIndexes)].flatMap((i) => [i.hashKey, i.rangeKey])
  await client.send(
    new CreateTableCommand({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      AttributeDefinitions: [...new Set(keys)].map((AttributeName) => ({
        AttributeName,
        AttributeType: 'S',
      })),
      KeySchema: keySchema(primaryIndex),
      GlobalSecondaryIndexes: Object.entries(globalIndexes).map(([IndexName, index]) => ({
        IndexName,
        KeySchema: keySchema(index),
        Projection: { ProjectionType: PROJECTIONS[index.projection] },
      })),
    }),
  )
  for (let tries = 0; tries < 500; tries++) {
    const { Table } = await client.send(new DescribeTableCommand({ TableName }))
    if (Table?.TableStatus === 'ACTIVE') return
    await sleep(10)
  }
}

/** dynalite, with the service's table in it and its data under `dir`. */
export async function startDynamoDb(dir: string): Promise<Listener> {
  closeIteratorsOnReturn()
  const server = await listen(dynalite({ path: join(dir, 'dynamodb'), createTableMs: 0 }))
  const client = new DynamoDBClient({ endpoint: server.url, region, credentials })
  try {
    const { TableNames } = await client.send(new ListTablesCommand())
    if (!TableNames?.includes(TableName)) await createTable(client)
    return server
  } catch (error) {
    await server.stop()
    throw error
  } finally {
    client.destroy()
  }
}
