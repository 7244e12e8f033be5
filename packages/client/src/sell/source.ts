import { PosternError, quote } from '@postern/capabilities/errors'
import { Content, contentOf } from '../content/source.ts'
import { HIDDEN, isHidden, type Skip, type Source, type SourceFile, sourceFile } from './source-file.ts'
import type { SellOptions } from './types.ts'

const notASource = () =>
  new PosternError('InvalidArguments', 'source must be a path, a File, a list of Files, or {name, files}.')

function fileOf(path: unknown, file: unknown): SourceFile {
  const content = contentOf(file)
  if (!content || typeof path !== 'string') throw notASource()
  return sourceFile(path, content)
}

/** A browser starts each path of a chosen folder with the folder's name. */
function folderOf(files: File[]) {
  const paths = files.map((file) => (file?.webkitRelativePath || `files/${file?.name}`).split('/'))
  return {
    name: paths[0]?.[0] ?? 'files',
    files: files.map((file, i) => ({ file, path: paths[i]?.slice(1).join('/') })),
  }
}

async function listFiles({ source, exclude }: SellOptions, skip: Skip): Promise<Source> {
  if (typeof source === 'string') return (await import('./disk.ts')).listPath(source, exclude, skip)
  if (source instanceof Blob || source instanceof Content) {
    const file = fileOf(contentOf(source)?.source.name?.split(/[\\/]/).at(-1), source)
    return { name: file.name, isFolder: false, files: [file] }
  }
  const folder = Array.isArray(source) ? folderOf(source) : source
  if (typeof folder?.name !== 'string' || !Array.isArray(folder.files)) throw notASource()
  const files: SourceFile[] = []
  for (const file of folder.files.map(({ path, file }) => fileOf(path, file))) {
    if (file.name.split('/').some(isHidden)) skip(file.name, HIDDEN)
    else files.push(file)
  }
  return { name: folder.name, isFolder: true, files }
}

/** @example '"a", "b", "c" and 2 more' */
export const someOf = (names: string[]): string =>
  names.slice(0, 3).map(quote).join(', ') + (names.length > 3 ? ` and ${names.length - 3} more` : '')

/** The files of a source that are worth selling, by name. `note` is told what is left out. */
export async function openSource(options: SellOptions, note: (text: string) => void): Promise<Source> {
  const skipped = new Map<string, string[]>()
  const skip: Skip = (path, why) => void (skipped.get(why)?.push(path) ?? skipped.set(why, [path]))
  const source = await listFiles(options, skip)
  const files: SourceFile[] = []
  for (const file of source.files) {
    if ((await file.content.source.size()) > 0) files.push(file)
    else skip(file.name, 'empty files')
  }
  const notes = [...skipped].map(([why, paths]) => `Left out as ${why}: ${someOf(paths)}.`)
  if (files.length === 0)
    throw new PosternError(
      'InvalidFile',
      [`${quote(source.name)} holds nothing to sell.`, ...notes].join(' '),
    )
  for (const text of notes) note(text)
  return { ...source, files: files.sort((a, b) => (a.name < b.name ? -1 : 1)) }
}
