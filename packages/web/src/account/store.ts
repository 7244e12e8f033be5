// All that the page keeps, in IndexedDB. Every value carries the version of its format.
import { PosternError } from '@postern/capabilities/errors'
import type { Pin } from '@postern/client'
import * as idb from 'idb-keyval'

const FORMAT = 1

interface Stored<Value> {
  format: number
  value: Value
}

let opened: idb.UseStore | undefined
const database = () => (opened ??= idb.createStore('postern', 'values'))

function unwrap<Value>(stored: Stored<Value> | undefined): Value | undefined {
  if (stored === undefined || stored.format === FORMAT) return stored?.value
  throw new PosternError(
    'InvalidConfiguration',
    'What this browser keeps was written by a newer version of the shop. Reload the page; nothing was changed.',
  )
}

/** The values under one prefix. */
export class Shelf<Value> {
  readonly #prefix: string

  constructor(prefix: string) {
    this.#prefix = prefix
  }

  get = async (key: string) => unwrap<Value>(await idb.get(this.#prefix + key, database()))

  set = (key: string, value: Value) => this.change(key, () => value)

  /** Reads and writes in one transaction, so that no other tab comes between. */
  async change(key: string, make: (current: Value | undefined) => Value): Promise<void> {
    const update = (stored?: Stored<Value>) => ({ format: FORMAT, value: make(unwrap(stored)) })
    await idb.update(this.#prefix + key, update, database())
  }

  /** Stores `value` only if the key is absent, and tells whether it did. */
  add = async (key: string, value: Value): Promise<boolean> => {
    let isAdded = false
    await this.change(key, (current) => {
      isAdded = current === undefined
      return current ?? value
    })
    return isAdded
  }

  keys = async (): Promise<string[]> =>
    (await idb.keys<string>(database()))
      .filter((key) => key.startsWith(this.#prefix))
      .map((key) => key.slice(this.#prefix.length))

  async values(): Promise<Value[]> {
    const keys = (await this.keys()).map((key) => this.#prefix + key)
    return (await idb.getMany<Stored<Value>>(keys, database())).flatMap((stored) => unwrap(stored) ?? [])
  }
}

export interface Identity {
  seed: string
  did: string
  /** Whether the user has shown that they hold a copy. Until then no money moves. */
  isWrittenDown: boolean
}

export const identities = new Shelf<Identity>('identity')
export const pins = new Shelf<Pin>('pin')

/** The next connection pins the service anew. What was kept for the old one stays. */
export const renewPin = (): Promise<void> => idb.del('pin', database())

/** Removes the seed and all that was kept for it. */
export async function forget({ did }: Identity): Promise<void> {
  const keys = (await idb.keys<string>(database())).filter((key) => key.startsWith(`${did} `))
  const isCurrent = (await identities.get(''))?.did === did
  await idb.delMany(isCurrent ? ['identity', ...keys] : keys, database())
}
