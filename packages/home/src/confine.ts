import { existsSync, realpathSync, statSync } from 'node:fs'
import { isAbsolute, relative, resolve, sep } from 'node:path'
import { PosternError, quote } from '@postern/capabilities/errors'
import { toNfc } from '@postern/capabilities/scalars'
import { causeOf } from '@postern/client/file-error'

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path)
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way)
}

/** A path written on Windows has backslashes, and macOS stores accents decomposed. */
function spellingOnDisk(folder: string, path: string): string {
  const slashed = path.replaceAll('\\', '/')
  const composed = toNfc(slashed)
  const spellings = [...new Set([path, slashed, ...(composed ? [composed, composed.normalize('NFD')] : [])])]
  const found = spellings.length > 1 && spellings.find((spelling) => existsSync(resolve(folder, spelling)))
  return resolve(folder, found || path)
}

/**
 * The real path of the regular file that `path` names, from `folder` (itself a real path). Links are followed
 * before the check, so that a records file from someone else cannot put ~/.ssh up for sale.
 */
export function fileWithin(folder: string, path: string, { allowOutside = false } = {}): string {
  const refuse = (cause: string, outside = false) =>
    new PosternError('InvalidFile', `${quote(path)} ${cause}`, { outside })
  const leaves = () => refuse(`leads out of ${folder}`, true)
  const named = spellingOnDisk(folder, path)
  let real: string
  let regular: boolean
  try {
    real = realpathSync.native(named)
    regular = statSync(real).isFile()
  } catch (error) {
    // The same answer whether or not it exists, so that nothing is learnt about other folders.
    if (!allowOutside && !isInside(folder, named)) throw leaves()
    throw refuse(`cannot be read: ${causeOf(error)}`)
  }
  if (!allowOutside && !isInside(folder, real)) throw leaves()
  if (!regular) throw refuse('is not a regular file')
  return real
}
