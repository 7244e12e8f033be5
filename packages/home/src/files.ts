import { randomUUID } from 'node:crypto'
import { link, mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { type ErrorName, PosternError } from '@postern/capabilities/errors'
import { describeIssues } from '@postern/capabilities/parse'
import { codeOf, fileError } from '@postern/client/file-error'
import * as z from 'zod'

// Each fact in the home folder, and in a local stack's, is one small file that is replaced whole. So processes need no lock between them,
// and a crash leaves the old file or the new one.

const VERSION = 1
const Versioned = z.looseObject({ version: z.int().positive() })

const tooNew = (path: string, version: number, failure: ErrorName = 'InvalidConfiguration') =>
  new PosternError(failure, `${path} was written by a newer postern (format ${version}). Upgrade postern.`)

/** The file's content, or nothing if it is absent. A damaged or newer file is refused, never replaced. */
export async function readStored<T>(
  path: string,
  shape: z.ZodType<T>,
  failure: ErrorName = 'InvalidConfiguration',
): Promise<T | undefined> {
  const damaged = (cause: string) =>
    new PosternError(failure, `${path} is damaged: ${cause}. Repair it, or move it away.`)
  let value: unknown
  try {
    value = JSON.parse(await readFile(path, 'utf8'))
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    // A syntax error quotes the text, which may be the seed.
    throw error instanceof SyntaxError ? damaged('it is not JSON') : fileError('read', path, error)
  }
  const { version, ...content } = Versioned.safeParse(value).data ?? { version: undefined }
  if (version === undefined) throw damaged('it has no version')
  if (version > VERSION) throw tooNew(path, version, failure)
  const { data, error } = shape.safeParse(content)
  if (error) throw damaged(describeIssues(error))
  return data
}

/** The names in `folder`. One that is not there yet has none. */
export const namesIn = (folder: string): Promise<string[]> =>
  readdir(folder).catch((error) => {
    if (codeOf(error) === 'ENOENT') return []
    throw fileError('read', folder, error)
  })

/** The content of every file in `folder`. */
export async function readAllStored<T>(folder: string, shape: z.ZodType<T>): Promise<T[]> {
  const names = await namesIn(folder)
  const all: T[] = []
  for (const name of names.filter((each) => each.endsWith('.json')).sort()) {
    const content = await readStored(join(folder, name), shape)
    if (content !== undefined) all.push(content)
  }
  return all
}

/**
 * Writes a file in one step, so that a crash leaves the old content or the new.
 * With `keep`, an existing file stays, and the answer is false.
 */
export async function writeAtomic(
  path: string,
  content: string | Uint8Array | AsyncIterable<Uint8Array>,
  { keep = false, mode = 0o600 } = {},
): Promise<boolean> {
  const draft = join(dirname(path), `${randomUUID()}.tmp`)
  try {
    const file = await open(draft, 'wx', mode)
    try {
      await writeFile(file, content)
      await file.sync()
    } finally {
      await file.close()
    }
    // Unlike a rename, a link fails if the name is taken, however close the race.
    await (keep ? link : rename)(draft, path)
    return true
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall === 'link') return false
    throw fileError('write', path, error)
  } finally {
    await rm(draft, { force: true }).catch(() => {})
  }
}

const versionOf = (path: string): Promise<number | undefined> =>
  readFile(path, 'utf8')
    .then((text) => Versioned.parse(JSON.parse(text)).version)
    .catch(() => undefined)

/** Writes versioned JSON that only its owner can read, as `writeAtomic` does. It replaces no file of a newer format. */
export async function writeStored(path: string, content: object, { keep = false } = {}): Promise<boolean> {
  const version = keep ? undefined : await versionOf(path)
  if (version && version > VERSION) throw tooNew(path, version)
  await mkdir(dirname(path), { recursive: true, mode: 0o700 }).catch((error) => {
    throw fileError('write', path, error)
  })
  return writeAtomic(path, `${JSON.stringify({ version: VERSION, ...content }, null, 2)}\n`, { keep })
}
