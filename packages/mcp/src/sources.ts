import { constants } from 'node:fs'
import { type FileHandle, lstat, open } from 'node:fs/promises'
import { relative, sep } from 'node:path'
import { PosternError, quote } from '@postern/capabilities/errors'
import { Content } from '@postern/client/content/source'
import { fileError } from '@postern/client/file-error'
import { fileWithin } from '@postern/home/confine'

const CHUNK_BYTES = 256 * 1024

async function* chunksOf(file: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ; ) {
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(CHUNK_BYTES), position })
    if (bytesRead === 0) return
    position += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

/** The files of one publication. Each is opened once, so the file that was checked is the file that is read. */
export class Sources {
  readonly #folder: string | undefined
  readonly #secret: Buffer
  readonly #opened: FileHandle[] = []

  /** `folder` is a real path. No file that holds `secret` is given out. */
  constructor(folder: string | undefined, secret: string) {
    this.#folder = folder
    this.#secret = Buffer.from(secret)
  }

  async open(path: string): Promise<Content> {
    const folder = this.#folder
    const refuse = (cause: string) =>
      new PosternError('InvalidFile', `${quote(path)} ${cause}, so it is not published.`)
    if (!folder)
      throw new PosternError(
        'InvalidConfiguration',
        'No file can be published: this server was started without --publish-from.',
      )
    const real = fileWithin(folder, path)
    if (
      relative(folder, real)
        .split(sep)
        .some((name) => name.startsWith('.'))
    )
      throw refuse('is hidden, or in a hidden folder')

    const file = await open(real, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK).catch(
      (error) => {
        throw fileError('read', path, error)
      },
    )
    this.#opened.push(file)
    const [opened, named] = [await file.stat(), await lstat(fileWithin(folder, path))]
    if (opened.ino !== named.ino || opened.dev !== named.dev) throw refuse('changed while it was opened')
    if (opened.nlink > 1) throw refuse('is a hard link, perhaps to a file in another folder')

    const secret = this.#secret
    /** The client reads all of a file, to hash it, before it sends any. */
    async function* chunks() {
      let tail: Buffer = Buffer.alloc(0)
      for await (const chunk of chunksOf(file)) {
        const window = Buffer.concat([tail, chunk])
        if (window.includes(secret)) throw refuse("holds this server's seed or key")
        tail = window.subarray(-secret.length)
        yield chunk
      }
    }
    return new Content({ name: real, size: async () => opened.size, chunks })
  }

  async close(): Promise<void> {
    await Promise.all(this.#opened.map((file) => file.close()))
  }
}
