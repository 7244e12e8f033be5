import { paginateScan } from '@aws-sdk/client-dynamodb'
import { GetObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3'
import { unmarshall } from '@aws-sdk/util-dynamodb'

/** Every item in the stack's table, in the order of their keys. */
export async function tableItems({ dynamodb, table }) {
  const items = []
  for await (const { Items } of paginateScan(
    { client: dynamodb },
    { TableName: table, ConsistentRead: true },
  )) {
    items.push(...Items.map((item) => unmarshall(item)))
  }
  return items.sort((a, b) => `${a.pk}\n${a.sk}`.localeCompare(`${b.pk}\n${b.sk}`))
}

/** The bucket and key of every object in the service's buckets. */
export async function objectKeys({ s3, buckets }) {
  const keys = []
  for (const Bucket of [buckets.blocks, buckets.content]) {
    for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket })) {
      keys.push(...Contents.map(({ Key }) => ({ Bucket, Key })))
    }
  }
  return keys
}

export const objectBytes = async ({ s3 }, key) =>
  Buffer.from(await (await s3.send(new GetObjectCommand(key))).Body.transformToByteArray())

/** All that the service has stored or sent, to compare before and after a refusal. The chain must mine at once. */
export const stateOf = async (stack) => ({
  // Refusals themselves are counted.
  items: (await tableItems(stack)).filter(({ pk }) => !pk.startsWith('rate#')),
  objects: await objectKeys(stack),
  block: await stack.chain.getBlockNumber(),
})
