import type { Definition } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { LRUCache } from 'lru-cache'
import { ABSENT, after, type Table } from './table.ts'

export interface Schema {
  name: string
  schemaId: Hex
  schemaCid: string
  owner: DID
  agentId?: string
  definition: Definition
}

const PARTITION = 'schemas'
type Item = { json: string }

export class Schemas {
  readonly #table: Table
  /** A schema never changes, so one that was found can be kept. */
  readonly #cache = new LRUCache<string, Schema>({ max: 256 })

  constructor(table: Table) {
    this.#table = table
  }

  async find(name: string): Promise<Schema | undefined> {
    if (!this.#cache.has(name)) {
      const item = await this.#table.get<Item>({ pk: PARTITION, sk: name })
      if (item) this.#cache.set(name, JSON.parse(item.json))
    }
    return this.#cache.get(name)
  }

  async get(name: string): Promise<Schema> {
    const schema = await this.find(name)
    if (schema) return schema
    throw new PosternError(
      'SchemaNotFound',
      `No schema is named ${quote(name)}. Check the name, or register it first.`,
    )
  }

  /** Gives the schema that has the name afterwards: this one, unless a rival was first. */
  async add(schema: Schema): Promise<Schema> {
    const added = await this.#table.put(
      { pk: PARTITION, sk: schema.name },
      { json: JSON.stringify(schema) },
      ABSENT,
    )
    return added ? schema : this.get(schema.name)
  }

  async list(limit: number, last?: string) {
    const page = await this.#table.query<Item>(PARTITION, { from: last && after(last), limit })
    return { schemas: page.items.map(({ json }): Schema => JSON.parse(json)), last: page.last }
  }
}
