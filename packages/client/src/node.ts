import { PosternError } from '@postern/capabilities/errors'

// Node's modules are looked up, never imported, so that a browser's bundler does not see them.

export const nodeCrypto = () => globalThis.process?.getBuiltinModule?.('node:crypto')

export const isNode = (): boolean => globalThis.process?.getBuiltinModule !== undefined

export function nodeFiles() {
  if (isNode()) return process.getBuiltinModule('node:fs')
  throw new PosternError('InvalidFile', 'Paths need Node. In a browser, use a Blob or a stream.')
}

/** Lets many requests at once listen to `signal`. Past ten, Node would print a warning of a leak. */
export function allowManyListeners(signal: AbortSignal | undefined): void {
  if (signal && isNode()) process.getBuiltinModule('node:events').setMaxListeners(0, signal)
}
