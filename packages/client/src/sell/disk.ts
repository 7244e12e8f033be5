import { PosternError, quote } from '@postern/capabilities/errors'
import { Content, fromFile } from '../content/source.ts'
import { fileError } from '../file-error.ts'
import { nodeFiles } from '../node.ts'
import { HIDDEN, isHidden, type Skip, type Source, sourceFile } from './source-file.ts'

/** A file by its real path. It is not read if a link has taken its place, or that of a folder above it. */
function unmoved(real: string): Content {
  const { source } = fromFile(real)
  async function* chunks() {
    if (
      (await nodeFiles()
        .promises.realpath(real)
        .catch(() => real)) !== real
    )
      throw fileError('read', real, new Error('it has become a link'))
    yield* source.chunks()
  }
  return new Content({ ...source, chunks })
}

/** The file at `path`, or the files under it, in Node. No link within a folder is followed. */
export async function listPath(path: string, exclude: string | undefined, skip: Skip): Promise<Source> {
  const { promises: disk } = nodeFiles()
  const { basename, dirname, join, resolve, sep } = process.getBuiltinModule('node:path')
  const unreadable = (at: string) => (error: unknown) => Promise.reject(fileError('read', at, error))
  const root = await disk.realpath(path).catch(unreadable(path))
  const excluded = exclude && (await disk.realpath(exclude).catch(() => undefined))
  if (excluded && `${root}${sep}`.startsWith(`${excluded}${sep}`))
    throw new PosternError('InvalidFile', `${quote(path)} is within ${excluded}, from which nothing is sold.`)

  const name = basename(resolve(path))
  // Not `root`, since a link such as "latest" is one source wherever it leads.
  const place = {
    name,
    path: join(await disk.realpath(dirname(resolve(path))).catch(unreadable(path)), name),
  }
  if (!(await disk.stat(root)).isDirectory())
    return { ...place, isFolder: false, files: [sourceFile(name, unmoved(root))] }
  const files: Source['files'] = []
  async function walk(folder: string, prefix: string): Promise<void> {
    for (const entry of await disk.readdir(folder, { withFileTypes: true }).catch(unreadable(folder))) {
      const [real, within] = [join(folder, entry.name), prefix + entry.name]
      if (isHidden(entry.name) || real === excluded) skip(within, HIDDEN)
      else if (entry.isDirectory()) await walk(real, `${within}/`)
      else if (entry.isFile()) files.push(sourceFile(within, unmoved(real)))
      else skip(within, 'links or special files')
    }
  }
  await walk(root, '')
  return { ...place, isFolder: true, files }
}
