import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb'

const client = new DynamoDBClient({})

export async function handler() {
  const Key = { pk: { S: 'none' }, sk: { S: 'none' } }
  await client.send(new GetItemCommand({ TableName: process.env.POSTERN_TABLE, Key }))
  return { statusCode: 200 }
}
