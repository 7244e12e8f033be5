import { isDeepStrictEqual } from 'node:util'
import { startProxies } from '../support/proxies.js'

/** A count of uses that was taken and given back is as good as none. */
const meaningOf = (item) =>
  item?.sk.S === 'uses'
    ? Object.entries(item).filter(([key, { N }]) => key.startsWith('used') && N !== '0')
    : (item ?? [])

/** Stands before the stack's servers. `changes()` lists what was written, and not undone, since it was last called. */
export async function watchChanges(settings) {
  const before = new Map()
  let others = []

  async function itemAt(key) {
    const answer = await fetch(settings.POSTERN_DYNAMODB_ENDPOINT, {
      method: 'POST',
      headers: {
        'content-type': 'application/x-amz-json-1.0',
        'x-amz-target': 'DynamoDB_20120810.GetItem',
        'x-amz-date': '20300101T000000Z',
        authorization: 'AWS4-HMAC-SHA256 Credential=local, Signature=none, SignedHeaders=host',
      },
      body: `{"TableName": "${settings.POSTERN_TABLE}", "Key": ${key}, "ConsistentRead": true}`,
    })
    if (!answer.ok) throw new Error(`The table cannot be read: ${await answer.text()}`)
    return meaningOf((await answer.json()).Item)
  }

  const proxies = await startProxies(settings, async ({ name, input, forward }) => {
    if (/^(?:Put|Update|Delete)Item/.test(name)) {
      const { pk, sk } = input.Key ?? input.Item
      const key = JSON.stringify({ pk, sk })
      if (!before.has(key)) before.set(key, itemAt(key).catch(String))
      await before.get(key)
    } else if (/^(?:BatchWriteItem|PUT|POST|DELETE|eth_send)/.test(name)) {
      const answer = await forward()
      if (answer.status < 300) others.push(name)
      return answer
    }
  })

  async function changes() {
    const found = others
    for (const [key, item] of before) if (!isDeepStrictEqual(await item, await itemAt(key))) found.push(key)
    before.clear()
    others = []
    return found
  }
  return { ...proxies, changes }
}
