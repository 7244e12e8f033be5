import { randomUUID } from 'node:crypto'
import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DeleteItemCommand,
  DynamoDBClient,
  type DynamoDBClientConfig,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  UpdateItemCommand,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb'
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb'
import { PosternError } from '@postern/capabilities/errors'
import pMap from 'p-map'
import { backOff, chunks } from '../../base/concurrency.ts'
import { outage } from '../../base/failure.ts'

export interface Key {
  pk: string
  sk: string
}

/** A DynamoDB expression, in which `#name` stands for the attribute `name`, and its `:values`. */
export type Expression = [text: string, values?: Record<string, unknown>]

export const ABSENT: Expression = ['attribute_not_exists(#pk)']

/** Holds if the item is still at the revision that was read, or still absent if none was. */
export const unchanged = (read: { revision: number } | undefined): Expression =>
  read ? ['#revision = :revision', { revision: read.revision }] : ABSENT

/** A whole number as a sort key. */
export const ordinal = (number: number): string => String(number).padStart(16, '0')

export interface Range {
  /** `from` and `to` are inclusive. `before` is not, and goes with neither. */
  from?: string | undefined
  to?: string | undefined
  before?: string | undefined
  descending?: boolean
  limit?: number
  /** Attributes to read, as `#a, #b`. */
  only?: string
}

/** Every item carries the version of its format. */
const FORMAT = 1
const BATCH_ATTEMPTS = 10
const PARALLEL_BATCHES = 8

type Raw = Record<string, AttributeValue>

/** The one table. Reads are strongly consistent, and every failure to get an answer is an outage. */
export class Table {
  readonly #client: DynamoDBClient
  readonly #name: string

  constructor(name: string, config: DynamoDBClientConfig = {}) {
    this.#name = name
    this.#client = new DynamoDBClient({
      maxAttempts: 5,
      // Without this the SDK assembles its middleware anew for each call, which is over a third of the call's work.
      cacheMiddleware: true,
      requestHandler: { connectionTimeout: 3000, socketTimeout: 10_000 },
      ...config,
    })
  }

  async get<T>(key: Key): Promise<T | undefined> {
    const command = new GetItemCommand({ TableName: this.#name, Key: marshall(key), ConsistentRead: true })
    const { Item } = await answered(this.#client.send(command))
    return Item && decode<T>(Item)
  }

  /** The items in the order of `keys`. */
  async getMany<T>(keys: Key[]): Promise<(T | undefined)[]> {
    const id = ({ pk, sk }: Key) => `${pk}\n${sk}`
    const found = new Map<string, T>()
    const distinct = [...new Map(keys.map((key) => [id(key), marshall(key)])).values()]
    await inBatches(distinct, 100, async (Keys) => {
      const command = new BatchGetItemCommand({
        RequestItems: { [this.#name]: { Keys, ConsistentRead: true } },
      })
      const { Responses, UnprocessedKeys } = await answered(this.#client.send(command))
      for (const item of Responses?.[this.#name] ?? []) {
        found.set(id({ pk: item.pk?.S ?? '', sk: item.sk?.S ?? '' }), decode<T>(item))
      }
      return UnprocessedKeys?.[this.#name]?.Keys ?? []
    })
    return keys.map((key) => found.get(id(key)))
  }

  /**
   * Whether the item was written. It carries a mark of this call, so that the SDK's own retry of a write
   * whose answer was lost does not look like a rival's.
   */
  put(key: Key, item: object, condition?: Expression): Promise<boolean> {
    const write = randomUUID()
    const guard = condition && `(${condition[0]}) OR #write = :write`
    const command = new PutItemCommand({
      TableName: this.#name,
      Item: encode({ ...item, ...key, ...(condition && { write }) }),
      ...(guard && { ConditionExpression: guard, ...placeholders([guard, { ...condition[1], write }]) }),
    })
    return conditionHeld(this.#client.send(command))
  }

  /** Whether the condition held. */
  update(key: Key, [change, values]: Expression, condition?: Expression): Promise<boolean> {
    // An item of a newer format must not be made to look like one of this.
    const stamp = 'SET #v = if_not_exists(#v, :v)'
    const versioned = change.startsWith('SET ') ? `${stamp}, ${change.slice(4)}` : `${stamp} ${change}`
    const command = new UpdateItemCommand({
      TableName: this.#name,
      Key: marshall(key),
      UpdateExpression: versioned,
      ConditionExpression: condition?.[0],
      ...placeholders([`${versioned} ${condition?.[0] ?? ''}`, { ...values, ...condition?.[1], v: FORMAT }]),
    })
    return conditionHeld(this.#client.send(command))
  }

  delete(key: Key, condition?: Expression): Promise<boolean> {
    const command = new DeleteItemCommand({
      TableName: this.#name,
      Key: marshall(key),
      ...(condition && { ConditionExpression: condition[0], ...placeholders(condition) }),
    })
    return conditionHeld(this.#client.send(command))
  }

  /** Only for items whose key fixes their content, since batches have no conditions. */
  putMany(items: Key[]): Promise<void> {
    return this.#writeMany(items.map((item) => ({ PutRequest: { Item: encode(item) } })))
  }

  deleteMany(keys: Key[]): Promise<void> {
    return this.#writeMany(keys.map((key) => ({ DeleteRequest: { Key: marshall(key) } })))
  }

  #writeMany(requests: WriteRequest[]): Promise<void> {
    return inBatches(requests, 25, async (batch) => {
      const command = new BatchWriteItemCommand({ RequestItems: { [this.#name]: batch } })
      return (await answered(this.#client.send(command))).UnprocessedItems?.[this.#name] ?? []
    })
  }

  /** One page of a partition, 1 MB at most. `last` is its last sort key, if more may follow. */
  async query<T>(pk: string, range: Range = {}): Promise<{ items: T[]; last: string | undefined }> {
    const [bounds, values] = sortKeyBounds(range)
    const condition = `#pk = :pk${bounds}`
    const command = new QueryCommand({
      TableName: this.#name,
      KeyConditionExpression: condition,
      ProjectionExpression: range.only,
      ScanIndexForward: !range.descending,
      Limit: range.limit,
      ConsistentRead: true,
      ...placeholders([`${condition} ${range.only ?? ''}`, { pk, ...values }]),
    })
    const { Items = [], LastEvaluatedKey } = await answered(this.#client.send(command))
    return { items: Items.map((item) => decode<T>(item)), last: LastEvaluatedKey?.sk?.S }
  }

  /** All of an ascending range, however many pages it takes. */
  async queryAll<T>(pk: string, range: Pick<Range, 'from' | 'to' | 'only'>): Promise<T[]> {
    const { items, last } = await this.query<T>(pk, range)
    if (last === undefined || last === range.to) return items
    return items.concat(await this.queryAll<T>(pk, { ...range, from: after(last) }))
  }

  /** The items whose partition begins with `prefix`, in the next megabyte of the table. */
  async scan<T>(prefix: string, after: Key | undefined): Promise<{ items: T[]; last: Key | undefined }> {
    const filter = 'begins_with(#pk, :prefix)'
    const command = new ScanCommand({
      TableName: this.#name,
      FilterExpression: filter,
      ExclusiveStartKey: after && marshall(after),
      ConsistentRead: true,
      ...placeholders([filter, { prefix }]),
    })
    const { Items = [], LastEvaluatedKey } = await answered(this.#client.send(command))
    const last = LastEvaluatedKey && (unmarshall(LastEvaluatedKey) as Key)
    return { items: Items.map((item) => decode<T>(item)), last }
  }

  /** Keys of the unfinished work of one kind that is due by `time`, oldest first. The index may lag. */
  async *due(work: string, time: number): AsyncGenerator<Key> {
    const condition = '#work = :work AND #due <= :due'
    let start: Raw | undefined
    do {
      const command = new QueryCommand({
        TableName: this.#name,
        IndexName: 'work',
        KeyConditionExpression: condition,
        ExclusiveStartKey: start,
        ...placeholders([condition, { work, due: ordinal(time) }]),
      })
      const { Items = [], LastEvaluatedKey } = await answered(this.#client.send(command))
      for (const { pk, sk } of Items) yield { pk: pk?.S ?? '', sk: sk?.S ?? '' }
      start = LastEvaluatedKey
    } while (start)
  }
}

/** The least sort key after `sk`. */
export const after = (sk: string): string => `${sk}\u0000`

function sortKeyBounds({ from, to, before }: Range): Expression {
  if (before !== undefined) return [' AND #sk < :before', { before }]
  if (from && to) return [' AND #sk BETWEEN :from AND :to', { from, to }]
  if (from) return [' AND #sk >= :from', { from }]
  return to ? [' AND #sk <= :to', { to }] : ['']
}

function placeholders([text, values = {}]: Expression) {
  const names = Object.fromEntries(
    Array.from(text.matchAll(/#(\w+)/g), ([token, name = '']) => [token, name]),
  )
  const entries = Object.entries(values).map(([name, value]) => [`:${name}`, value])
  return {
    ExpressionAttributeNames: names,
    ExpressionAttributeValues: entries.length > 0 ? marshall(Object.fromEntries(entries)) : undefined,
  }
}

const encode = (item: object): Raw => marshall({ ...item, v: FORMAT }, { removeUndefinedValues: true })

function decode<T>(raw: Raw): T {
  const { v = FORMAT, write: _, ...item } = unmarshall(raw)
  if (v === FORMAT) return item as T
  throw new PosternError(
    'InternalError',
    'The table was written by a newer Postern. The operator must upgrade the service.',
  )
}

const answered = <T>(call: Promise<T>): Promise<T> =>
  call.catch((error) => Promise.reject(outage('database', error)))

const conditionHeld = (call: Promise<unknown>): Promise<boolean> =>
  call.then(
    () => true,
    (error: Error) =>
      error.name === 'ConditionalCheckFailedException' ? false : Promise.reject(outage('database', error)),
  )

/** `send` returns what DynamoDB left unprocessed, which is sent again. No batch outlives the call. */
async function inBatches<T>(all: T[], size: number, send: (batch: T[]) => Promise<T[]>): Promise<void> {
  let failure: unknown
  const run = async (batch: T[]) => {
    for (let attempt = 0, left = await send(batch); left.length > 0; left = await send(left)) {
      if (++attempt === BATCH_ATTEMPTS) throw outage('database')
      await backOff(attempt)
    }
  }
  const attempt = (batch: T[]) => (failure ? undefined : run(batch).catch((error) => (failure = error)))
  await pMap(chunks(all, size), attempt, { concurrency: PARALLEL_BATCHES })
  if (failure) throw failure
}
