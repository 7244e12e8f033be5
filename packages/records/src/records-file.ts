import { realpath, stat } from 'node:fs/promises'
import { dirname, extname } from 'node:path'
import { contentKindOf } from '@postern/capabilities/definition'
import { isPosternError, PosternError, type Problem, quote } from '@postern/capabilities/errors'
import { parseAmount } from '@postern/capabilities/money'
import { isMap, toNfc } from '@postern/capabilities/scalars'
import { fromFile } from '@postern/client/content/source'
import { fileError } from '@postern/client/file-error'
import { fileWithin, isInside } from './confine.ts'
import { readJsonRows } from './json-file.ts'
import type { ReadOptions, Row } from './row.ts'
import { readTableRows } from './table-file.ts'
import { readText } from './text.ts'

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

/** More problems than this are only counted, so that a file that is wrong throughout stays cheap. */
const PROBLEMS_KEPT = 100

async function* rowsOf(file: string, options: ReadOptions): AsyncGenerator<Row> {
  let head = ''
  for await (head of readText(file, options.encoding)) break
  if (head.trim() === '') return
  const extension = extname(file).toLowerCase()
  const isJson =
    /^\.(json|jsonl|ndjson)$/.test(extension) || (!/^\.[ct]sv$/.test(extension) && /^\s*[[{]/.test(head))
  yield* isJson ? readJsonRows(file, options) : readTableRows(file, head, options)
}

async function folderOf(file: string): Promise<string> {
  try {
    if ((await stat(file)).isFile()) return await realpath(dirname(file))
  } catch (error) {
    throw fileError('read', file, error)
  }
  throw new PosternError(
    'InvalidFile',
    `${file} is not a regular file. Records are read more than once, so save them to a file.`,
  )
}

/**
 * Streams the records of a JSON, JSON Lines, CSV or TSV file. Rows with a fault are gathered, and thrown together
 * at the end, so nothing may be sent before one whole pass is through. The SDK checks the rest against the schema.
 */
export async function* readRecords(file: string, options: RecordsFileOptions): AsyncGenerator<FileRecord> {
  const folder = await folderOf(file)
  const problems: (Problem & { line: number })[] = []
  let rows = 0
  let faults = 0
  for await (const row of rowsOf(file, options)) {
    rows++
    const price = readPrice(row)
    readContent(row, folder, options)
    const name = typeof row.name === 'string' ? row.name : ''
    if (name === '' && row.faults.length === 0) row.faults.push({ message: 'needs a name, as text' })
    const origin = `${file}, line ${row.line}`
    if (row.faults.length === 0) yield { name, fields: row.fields, price, origin }
    for (const { field, message } of row.faults) {
      if (faults++ < PROBLEMS_KEPT)
        problems.push({ record: name, field, message: `${message} (${origin})`, line: row.line })
    }
  }
  if (rows === 0) throw new PosternError('InvalidFile', `${file} holds no records.`)
  if (faults > 0) {
    const message = `${file} has ${faults === 1 ? 'a problem' : `${faults} problems`}, so nothing was published. Correct the file and upload it again.`
    throw new PosternError('InvalidRecords', message, { file, problems })
  }
}

function readPrice({ price, faults }: Row): bigint | undefined {
  if (price === undefined || price === null) return undefined
  try {
    return parseAmount(typeof price === 'string' ? price : JSON.stringify(price))
  } catch (error) {
    faults.push({ message: `the price ${(error as Error).message.replace(/\.$/, '')}` })
    return undefined
  }
}

/** Turns each `path` into content to upload. */
function readContent({ fields, faults }: Row, folder: string, options: RecordsFileOptions): void {
  const { definition } = options.schema
  for (const [field, value] of Object.entries(fields)) {
    if (!contentKindOf(definition, toNfc(field) ?? field) || !isMap(value)) continue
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
      const advice = error.details.outside ? '. Move it there, or pass --allow-outside' : ''
      faults.push({ field, message: error.message + advice })
    }
  }
}
