import type { FileHandle } from 'node:fs/promises'
import { isPosternError } from '@postern/capabilities/errors'
import { fileError } from '../file-error.ts'
import { nodeFiles } from '../node.ts'
import { createDigest } from './digest.ts'
import { writeThrough } from './write.ts'

/** The first bytes of the stored content, from an earlier run. */
export interface Head {
  size: number
  chunks(): AsyncIterable<Uint8Array>
}

interface SaveOptions {
  overwrite: boolean
  /** Names the very bytes, if a later run can go on from a partial file of them. */
  resumeAs: string | undefined
}

/** Writes `content` beside `path`, and renames it once all is checked. `content` starts with the head it is given. */
export async function save(
  path: string,
  content: (head: Head) => AsyncIterable<Uint8Array>,
  options: SaveOptions,
): Promise<{ path: string; size: number }> {
  const { promises: files, constants } = nodeFiles()
  const partial = partialOf(path, options.resumeAs ?? crypto.randomUUID())
  let file: FileHandle | undefined
  let resumed = false
  try {
    await checkTarget(path, options)
    file = await files.open(partial, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW)
    const { size: have, ino } = await file.stat()
    resumed = have > 0
    // Synced, or a power cut could leave the name in place and the bytes not.
    const size = await writeThrough(file, content(headOf(file, have)), have)
    await checkTarget(path, options)
    await files.rename(partial, path).catch(async (error) => {
      // Another download of the same bytes shared the partial file, and finished first.
      if ((await files.stat(path)).ino !== ino) throw error
    })
    return { path, size }
  } catch (error) {
    // After a failed sync the file may read well from memory, and yet not be on the disk.
    const unsynced = /sync$/.test((error as NodeJS.ErrnoException | undefined)?.syscall ?? '')
    const corrupt = unsynced || isPosternError(error, 'DigestMismatch', 'ContentChanged')
    if (file && (corrupt || !options.resumeAs)) await files.rm(partial, { force: true })
    if (!resumed || !isPosternError(error, 'DigestMismatch')) throw fileError('write', path, error)
  } finally {
    await file?.close()
  }
  // The fault may lie in what the earlier run left, which is gone now.
  return save(path, content, options)
}

/** The name is cut short, so that it fits wherever the target's does. */
function partialOf(path: string, identity: string): string {
  const { basename, dirname, join } = process.getBuiltinModule('node:path')
  const digest = createDigest()
  digest.update(new TextEncoder().encode(identity + basename(path)))
  return join(dirname(path), `${[...basename(path)].slice(0, 50).join('')}.${digest.hex().slice(2, 14)}.part`)
}

async function checkTarget(path: string, { overwrite }: SaveOptions): Promise<void> {
  const { promises: files } = nodeFiles()
  const existing = await files[overwrite ? 'stat' : 'lstat'](path).catch(() => undefined)
  if (existing && !overwrite) throw fileError('write', path, { code: 'EEXIST' })
  if (existing && !existing.isFile()) throw fileError('write', path, new Error('it is not a regular file'))
}

const headOf = (file: FileHandle, size: number): Head => ({
  size,
  async *chunks() {
    if (size > 0) yield* file.createReadStream({ start: 0, end: size - 1, autoClose: false })
  },
})
