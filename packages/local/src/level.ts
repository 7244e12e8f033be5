import { createRequire } from 'node:module'

interface Cursor {
  close(): Promise<void>
}

const dynalite = createRequire(import.meta.url).resolve('dynalite')

/** The LevelDB class that dynalite keeps its data in. */
export const { Level } = createRequire(dynalite)('level') as {
  Level: { prototype: Record<'keys' | 'values', (options: object) => Cursor> }
}

let mended = false

/**
 * dynalite ends an iterator by its `return`, which Level's do not have. Left open, each query's iterator would
 * hold on to memory and to every file of its time, and a large upload would take gigabytes of both.
 */
export function closeIteratorsOnReturn(): void {
  if (mended) return
  mended = true
  for (const method of ['keys', 'values'] as const) {
    const open = Level.prototype[method]
    Level.prototype[method] = function (options) {
      const iterator = open.call(this, options)
      return Object.assign(iterator, { return: () => iterator.close() })
    }
  }
}
