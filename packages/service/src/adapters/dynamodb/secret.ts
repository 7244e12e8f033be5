import { createHmac, randomBytes } from 'node:crypto'
import { once } from '@postern/capabilities/once'
import { outage } from '../../base/failure.ts'
import { ABSENT, type Table } from './table.ts'

const KEY = { pk: 'service', sk: 'secret' }

/** A keyed hash of `parts`, in hex. The first part says what the hash is for. */
export type Mac = (...parts: (string | number)[]) => string

/**
 * The key behind blob ids and content links. It lives in the table, not in a setting, so that the ids
 * outlast a change of the service's keys and come back with a backup.
 */
export function tableSecret(table: Table, access: 'create' | 'read'): () => Promise<Mac> {
  const read = () => table.get<{ secret: string }>(KEY)
  return once(async () => {
    let item = await read()
    if (!item && access === 'create') {
      await table.put(KEY, { secret: randomBytes(32).toString('hex') }, ABSENT)
      item = (await read()) ?? (await Promise.reject(outage('database')))
    }
    if (!item) throw new NoSecret()
    const secret = Buffer.from(item.secret, 'hex')
    return (...parts) => createHmac('sha256', secret).update(JSON.stringify(parts)).digest('hex')
  })
}

/** Nothing was ever published, so nothing was ever signed. */
export class NoSecret extends Error {}
