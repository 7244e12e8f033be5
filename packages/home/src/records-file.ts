import { realpath, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { contentKindOf } from '@postern/capabilities/definition'
import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import { isMap, toNfc } from '@postern/capabilities/scalars'
import { fromFile } from '@postern/client/content/source'
import { fileError } from '@postern/client/file-error'
import { formatNamed } from '@postern/records/formats'
import { Problems } from '@postern/records/problems'
import { openRows, type ReadOptions, type Row } from '@postern/records/rows'
import { fileWithin, isInside } from './confine.ts'

export interface RecordsFileOptions extends ReadOptions {
  /** Lets a `path` lead out of the records file's folder. */
  allowOutside?: boolean
  /** The real path of postern's home folder, from which nothing is published. */
  home?: string
}

/** A record as the SDK's `publish.upload` takes it. */
interface FileRecord {
  name: string
  fields: Record<string, unknown>
  price?: bigint
  origin: string
}

const useSell = (file: string, what: string) =>
  new PosternError(
    'InvalidFile',
    `${file} is ${what}, not a file of records. To put it up for sale, use: postern sell`,
  )

async function folderOf(file: string): Promise<string> {
  const stats = await stat(file).catch((error) => Promise.reject(fileError('read', file, error)))
  if (stats.isDirectory()) throw useSell(file, 'a folder')
  if (stats.isFile()) return realpath(dirname(file))
  throw new PosternError(
    'InvalidFile',
    `${file} is not a regular file. Records are read more than once, so save them to a file.`,
  )
}

async function refuseMedia(file: string): Promise<void> {
  const type = formatNamed(file) ? null : (await import('mime')).default.getType(file)
  if (
    type &&
    /^(?:image|audio|video|font)\/|pdf|epub|wordprocessing|presentation|^application\/zip/.test(type)
  )
    throw useSell(file, `of the type ${type}`)
}

/**
 * Opens a records file on disk, and gives the way to stream its records. Rows with a fault are gathered, and thrown
 * together at the end, so nothing may be sent before one whole pass is through. The SDK checks the rest.
 */
export async function openRecords(
  file: string,
  options: RecordsFileOptions,
): Promise<() => AsyncGenerator<FileRecord>> {
  const folder = await folderOf(file)
  await refuseMedia(file)
  const rows = await openRows({ name: file, chunks: fromFile(file).source.chunks }, options)
  return async function* () {
    const problems = new Problems(file)
    let count = 0
    for await (const row of rows()) {
      count++
      readContent(row, folder, options)
      const { line, fields, price, faults } = row
      const name = typeof row.name === 'string' ? row.name : ''
      if (name === '' && faults.length === 0) faults.push({ message: 'needs a name, as text' })
      if (faults.length === 0) yield { name, fields, price, origin: `${file}, line ${line}` }
      for (const fault of faults) problems.add(line, { record: name, ...fault })
    }
    if (count === 0) throw new PosternError('InvalidFile', `${file} holds no records.`)
    problems.throwIfAny()
  }
}

/** Turns each `path` into content to upload. */
function readContent({ fields, faults }: Row, folder: string, options: RecordsFileOptions): void {
  const { definition } = options.schema
  for (const [field, value] of Object.entries(fields)) {
    const kind = contentKindOf(definition, toNfc(field) ?? field)
    if (!kind || !isMap(value)) continue
    const { path, workerUrl, ...rest } = value
    if (workerUrl !== undefined)
      options.note('"workerUrl" is left out: this service takes the place of Fangorn\'s worker.')
    fields[field] = rest
    if (path === undefined) continue
    if (typeof path !== 'string' || 'uri' in rest) {
      faults.push({ field, message: 'needs either a "path", as text, or a "uri"' })
      continue
    }
    try {
      const real = fileWithin(folder, path, options)
      if (options.home && isInside(options.home, real))
        faults.push({ field, message: `${quote(path)} is in postern's home folder, which holds your seed` })
      else fields[field] = { ...rest, content: fromFile(real) }
    } catch (error) {
      if (!isPosternError(error)) throw error
      const unlessPath =
        kind === 'file' ? '' : `. If that is the content itself, and no path, pass --private ${quote(field)}`
      const advice = error.details.outside ? '. Move it there, or pass --allow-outside' : unlessPath
      faults.push({ field, message: error.message + advice })
    }
  }
}
