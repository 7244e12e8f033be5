import { type Access, AccessTree } from '@postern/capabilities/access'
import { PosternError, quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { parse } from '@postern/capabilities/parse'
import { Name } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import * as z from 'zod'
import { type Amount, onWire } from '../amount.ts'
import { entryOf } from '../consume/entry.ts'
import { actingFor } from '../delegation/subjects.ts'
import { type Abortable, during, type Session } from '../session.ts'
import { invokeAsPublisher } from '../transport/invoke.ts'
import { read } from '../transport/read.ts'
import { batchesOf } from './batches.ts'
import { type Unprotected, unprotected, type WatchesUnprotected } from './unprotected.ts'

export interface RemoveOptions extends Abortable {
  schema: string
  names: string[]
}

export interface UpdateOptions extends RemoveOptions, WatchesUnprotected {
  price?: Amount
  access?: Access
}

const namesIn = ({ names }: RemoveOptions) => [...new Set(parse(z.array(Name).min(1), names, 'the names'))]

/** Ends the sale of records. Their buyers keep access. */
export async function remove(base: Session, options: RemoveOptions): Promise<{ manifest: string }> {
  const session = during(base, options)
  const left = namesIn(options)
  for (;;) {
    const names = left.splice(0, limits.recordsPerUpload)
    const result = await invokeAsPublisher(session, 'publish/remove', { schema: options.schema, names })
    if (left.length === 0) return result
  }
}

/** Gives records a new price or new conditions, and leaves the rest of them, their content too, as it is. */
export async function update(
  base: Session,
  options: UpdateOptions,
): Promise<{ manifest: string; changed: number; unchanged: number; unprotected?: Unprotected[] }> {
  const session = during(base, options)
  const { schema } = options
  const owner = actingFor(session)
  const price = onWire(options.price, 'price')
  const access = parse(AccessTree.optional(), options.access, 'access', 'InvalidAccess')
  if (price === undefined && !access)
    throw new PosternError('InvalidArguments', 'Give a new price, new access, or both.')

  // An upload has one access for all its records.
  const byAccess = new Map<string, { name: string; fields: Record<string, unknown>; price: string }[]>()
  const entries = await pMap(namesIn(options), (name) => entryOf(session, { owner, schema, name }), {
    concurrency: 8,
  })
  for (const entry of entries) {
    if (entry.removed)
      throw new PosternError('NotForSale', `${quote(entry.name)} was removed. Upload it to list it again.`)
    const key = JSON.stringify(access ?? entry.access)
    const records = byAccess.get(key) ?? []
    records.push({ name: entry.name, fields: entry.fields, price: price ?? entry.price })
    byAccess.set(key, records)
  }

  const { definition } = await read(session, 'schema', { name: schema, limit: 1 })
  const found = entries.flatMap(
    (entry) =>
      unprotected(definition, entry, { price: price ?? entry.price, access: access ?? entry.access }) ?? [],
  )
  if (found.length > 0) await options.onUnprotected?.(found)

  const result = { manifest: '', changed: 0, unchanged: 0, ...(found.length > 0 && { unprotected: found }) }
  for (const [key, all] of byAccess) {
    for await (const records of batchesOf(session, all, JSON.parse(key))) {
      const nb = {
        schema,
        records,
        price: records[0]?.price as string,
        access: JSON.parse(key),
        overwrite: true,
      }
      const { manifest, changes } = await invokeAsPublisher(session, 'publish/upload', nb)
      result.manifest = manifest as string
      for (const change of changes) result[change === 'unchanged' ? 'unchanged' : 'changed']++
    }
  }
  return result
}
