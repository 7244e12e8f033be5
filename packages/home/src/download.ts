import { createHash, randomUUID } from 'node:crypto'
import { constants } from 'node:fs'
import { type FileHandle, lstat, open, rm, statfs, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Entry } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import { createKeyedMutex } from '@postern/capabilities/mutex'
import { isMap } from '@postern/capabilities/scalars'
import type { Download, DownloadOptions } from '@postern/client/content/download'
import { fileError } from '@postern/client/file-error'
import type { FileName } from './file-name.ts'
import { formatBytes } from './text.ts'

/** Fails as the file system does unless a file can be made in `folder`. Only trying shows a full disk. */
export async function requireWritable(folder: string): Promise<void> {
  const probe = join(folder, `${randomUUID()}.tmp`)
  try {
    await writeFile(probe, '\n', { flag: 'wx' })
  } finally {
    await rm(probe, { force: true }).catch(() => {})
  }
}

/** What the catalogue tells of the content that a purchase would give: its type, and the least that it weighs. */
export function expectedContent({ fields, sizes = {} }: Entry, field: string | undefined) {
  const [only, another] = Object.keys(sizes)
  const name = field ?? (another ? '' : (only ?? ''))
  const value = fields[name]
  const contentType = isMap(value) && typeof value.contentType === 'string' ? value.contentType : undefined
  return { contentType, minBytes: sizes[name]?.min ?? 0 }
}

/** Refuses if the disk of `folder` is known to have no room for `bytes`. Some report no size at all. */
export async function requireRoom(folder: string, bytes: number): Promise<void> {
  const disk = await statfs(folder).catch(() => undefined)
  const free = disk?.blocks ? disk.bavail * disk.bsize : Infinity
  if (free >= bytes) return
  throw new PosternError(
    'InvalidFile',
    `The content is ${formatBytes(bytes)} or more, and ${folder} has room for ${formatBytes(free)}. Nothing was paid. Make room, or choose another disk.`,
  )
}

/** Reads a regular file, never by way of a link. */
export async function reading<T>(
  path: string,
  read: (file: FileHandle, size: number) => Promise<T>,
): Promise<T> {
  let file: FileHandle | undefined
  try {
    file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK)
    const stats = await file.stat()
    if (!stats.isFile()) throw new Error('it is not a regular file')
    return await read(file, stats.size)
  } catch (error) {
    throw fileError('read', path, error)
  } finally {
    await file?.close()
  }
}

const digestOf = (path: string): Promise<string | undefined> =>
  reading(path, async (file) => {
    const hash = createHash('sha256')
    for await (const chunk of file.createReadStream({ autoClose: false })) hash.update(chunk)
    return `0x${hash.digest('hex')}`
  }).catch(() => undefined)

const sizeOf = (path: string): Promise<number | undefined> =>
  lstat(path).then(
    ({ size }) => size,
    () => undefined,
  )

const withLock = createKeyedMutex()

/**
 * Gives a file in `folder` that has these bytes: an earlier copy if one is intact, or else a new one. The publisher
 * has a say in the name, so nothing is ever replaced: where `a.jpg` is taken, the next is `a.2.jpg`.
 */
export function saveInFolder(
  folder: string,
  { stem, extension }: FileName,
  download: Download,
  options: DownloadOptions,
): Promise<{ path: string; size: number }> {
  const taken: string[] = []
  async function earlierCopy(size: number, digest: () => Promise<string | undefined>) {
    for (const path of taken) {
      const theirs = (await sizeOf(path)) === size && (await digestOf(path))
      if (theirs && theirs === (await digest())) return { path, size }
    }
  }

  return withLock(join(folder, stem).toLowerCase(), async () => {
    for (let copy = 1; ; copy++) {
      const path = join(folder, `${stem}${copy > 1 ? `.${copy}` : ''}${extension}`)
      if ((await sizeOf(path)) !== undefined) {
        taken.push(path)
        continue
      }
      const known = download.sealed ? undefined : download.sha256
      const intact = known && (await earlierCopy(download.size, async () => known))
      if (intact) return intact
      const saved = await download.save(path, { ...options, overwrite: false }).catch(async (error) => {
        // Another process may have taken the name meanwhile.
        if ((await sizeOf(path)) === undefined) throw error
        taken.push(path)
      })
      if (!saved) continue
      const twin = await earlierCopy(saved.size, () => digestOf(path))
      if (twin) await rm(path)
      return twin ?? saved
    }
  })
}
