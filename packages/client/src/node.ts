import { PosternError, quote } from '@postern/capabilities/errors'

// Node's modules are looked up, never imported, so that a browser's bundler does not see them.

export const nodeCrypto = () => globalThis.process?.getBuiltinModule?.('node:crypto')

export const isNode = (): boolean => globalThis.process?.getBuiltinModule !== undefined

export function nodeFiles() {
  if (isNode()) return process.getBuiltinModule('node:fs')
  throw new PosternError('InvalidFile', 'Paths need Node. In a browser, use a Blob or a stream.')
}

const causes: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
  ELOOP: 'it is a symbolic link',
}

/** Names the file and the cause of a failure of the file system. A PosternError stays as it is. */
export function fileError(error: unknown, verb: 'read' | 'write', path: string): PosternError {
  if (error instanceof PosternError) return error
  const { code = 'it failed' } = error as { code?: string }
  const shown = quote(path.length > 80 ? `…${path.slice(-79)}` : path)
  const message = `Cannot ${verb} ${shown}: ${causes[code] ?? code}. Correct that and try again.`
  return new PosternError('InvalidFile', message, { path }, { cause: error })
}
