import type { SellOptions } from '@postern/client'

export interface Chosen {
  name: string
  source: SellOptions['source']
}

type Files = { path: string; file: File }[]

async function entriesOf(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const [reader, all] = [folder.createReader(), [] as FileSystemEntry[]]
  // A reader gives a hundred at a time.
  for (;;) {
    const some = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    )
    if (some.length === 0) return all
    all.push(...some)
  }
}

async function filesUnder(entries: FileSystemEntry[], parent = ''): Promise<Files> {
  const nested = entries.map(async (entry): Promise<Files> => {
    const path = parent + entry.name
    if (entry.isDirectory) return filesUnder(await entriesOf(entry as FileSystemDirectoryEntry), `${path}/`)
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    )
    return [{ path, file }]
  })
  return (await Promise.all(nested)).flat()
}

/** What was chosen with a file input. */
export function fromFiles(files: File[]): Chosen | undefined {
  const [first] = files
  if (!first) return undefined
  if (first.webkitRelativePath) return { name: `${first.webkitRelativePath.split('/')[0]}/`, source: files }
  return files.length === 1
    ? { name: first.name, source: first }
    : { name: `${files.length} files`, source: files }
}

/** What was dropped, with all that is in its folders. */
export async function fromDrop({ items, files }: DataTransfer): Promise<Chosen | undefined> {
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? [])
  const [first] = entries
  if (!first || entries.every((entry) => entry.isFile)) return fromFiles([...files])
  const [name, top] =
    entries.length === 1
      ? [first.name, await entriesOf(first as FileSystemDirectoryEntry)]
      : ['files', entries]
  return { name: `${name}/`, source: { name, files: await filesUnder(top) } }
}
