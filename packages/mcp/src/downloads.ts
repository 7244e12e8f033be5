import { createHash } from 'node:crypto'
import { constants } from 'node:fs'
import { type FileHandle, lstat, mkdir, open, realpath, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { PosternError } from '@postern/capabilities/errors'
import { createKeyedMutex } from '@postern/capabilities/mutex'
import type { Download, DownloadOptions } from '@postern/client/content/download'
import { fileError } from '@postern/client/file-error'
import { extensionOf, isText } from '@postern/home/download'

/** Kinds of file that are shown, not run, when someone opens them. */
const INERT = new Set(
  'txt csv tsv json jsonl geojson pdf epub zip gz tar parquet png jpg jpeg gif webp avif tif tiff mp3 m4a aac wav flac oga ogg opus mp4 mov mkv webm'
    .split(' ')
    .map((extension) => `.${extension}`),
)

/**
 * The publisher has a say in the middle of the name only. It starts with a digest of which content this is, so
 * it is no other record's name in any letter case, and none that a program looks for.
 */
function nameFor(download: Pick<Download, 'resource' | 'field' | 'version' | 'contentType'>, record: string) {
  const { resource, field, version, contentType } = download
  const id = createHash('sha256')
    .update(JSON.stringify([resource, field, version]))
    .digest('hex')
  const words =
    record
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .match(/[A-Za-z0-9]+/g) ?? []
  const extension = `.${extensionOf(contentType)}`
  return {
    stem: [id.slice(0, 16), ...words].join('-').slice(0, 48).replace(/-$/, '').toLowerCase(),
    extension: INERT.has(extension) ? extension : isText(contentType) ? '.txt' : '.bin',
  }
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

const exists = (path: string) => lstat(path).then(Boolean, () => false)

/** The one folder that is written to. Nothing in it is ever replaced. */
export class Downloads {
  readonly #folder: string
  readonly #withLock = createKeyedMutex()

  /** `folder` is a real path. */
  constructor(folder: string) {
    this.#folder = folder
  }

  /** Gives the path of a file with these bytes: an earlier copy if one is intact, or else a new one. */
  save(download: Download, record: string, options: DownloadOptions): Promise<string> {
    const { stem, extension } = nameFor(download, record)
    const known = download.sealed ? undefined : download.sha256
    return this.#withLock(stem, async () => {
      await this.#check()
      const earlier = new Map<string | undefined, string>()
      for (let copy = 1; ; copy++) {
        const path = join(this.#folder, `${stem}${copy > 1 ? `.${copy}` : ''}${extension}`)
        if (await this.#create(path, download, options)) {
          const twin = earlier.size > 0 && earlier.get(await digestOf(path))
          if (twin) await rm(path)
          return twin || path
        }
        const digest = await digestOf(path)
        if (digest && digest === known) return path
        if (digest) earlier.set(digest, path)
      }
    })
  }

  /** False if the name is taken, be it by another server a moment ago. */
  async #create(path: string, download: Download, options: DownloadOptions): Promise<boolean> {
    if (await exists(path)) return false
    try {
      await download.save(path, { ...options, overwrite: false })
      return true
    } catch (error) {
      if (await exists(path)) return false
      throw error
    }
  }

  async #check(): Promise<void> {
    await mkdir(this.#folder, { mode: 0o700 }).catch(() => {})
    if ((await realpath(this.#folder).catch(() => undefined)) === this.#folder) return
    throw new PosternError(
      'InvalidConfiguration',
      `${this.#folder} is gone, or has become a link. Restart this server with a folder for --downloads.`,
    )
  }
}
