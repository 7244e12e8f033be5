import { PosternError } from '@postern/capabilities/errors'
import { fileError } from '../file-error.ts'
import { nodeFiles } from '../node.ts'

const CHUNK_BYTES = 256 * 1024

interface Source {
  /** A file name and a media type, where known, as hints to the content type. */
  name?: string
  type?: string
  size(): Promise<number>
  chunks(): AsyncIterable<Uint8Array>
}

/** Bytes that can be read more than once, and never have to be in memory all at once. */
export class Content {
  readonly source: Source
  constructor(source: Source) {
    this.source = source
  }
}

export type ContentInput = Content | Blob | Uint8Array

/**
 * A file as content, in Node. It is not opened until it is needed.
 * @example { name: 'track1', fields: { title: 'Low Tide', audio: fromFile('low-tide.mp3') } }
 */
export function fromFile(path: string): Content {
  const { promises: files } = nodeFiles()
  async function size() {
    const stats = await files.stat(path).catch((error) => Promise.reject(fileError('read', path, error)))
    if (stats.isFile()) return stats.size
    throw fileError('read', path, new Error('it is not a regular file'))
  }
  async function* chunks() {
    const length = Math.min(CHUNK_BYTES, (await size()) + 1)
    try {
      const file = await files.open(path)
      yield* file.createReadStream({ highWaterMark: length })
    } catch (error) {
      throw fileError('read', path, error)
    }
  }
  return new Content({ name: path, size, chunks })
}

async function* slicesOf(content: Blob | Uint8Array, size: number) {
  for (let at = 0; at < size; at += CHUNK_BYTES) {
    if (content instanceof Uint8Array) yield content.subarray(at, at + CHUNK_BYTES)
    else
      yield new Uint8Array(
        await content
          .slice(at, at + CHUNK_BYTES)
          .arrayBuffer()
          .catch(unreadable),
      )
  }
}

function unreadable(cause: unknown): never {
  throw new PosternError('InvalidFile', 'A file changed or cannot be read. Choose it again.', {}, { cause })
}

/** The content that `value` is, if it is any. */
export function contentOf(value: unknown): Content | undefined {
  if (value instanceof Content) return value
  if (!(value instanceof Blob || value instanceof Uint8Array)) return undefined
  const size = value instanceof Blob ? value.size : value.length
  const { name, type } = value as Partial<File>
  return new Content({ name, type, size: async () => size, chunks: () => slicesOf(value, size) })
}
