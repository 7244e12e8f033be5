import { randomUUID } from 'node:crypto'
import { rename, rm, writeFile } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import { fileError } from '@postern/client/file-error'
import { destinationOf } from '@postern/home/download'

/** Writes the file that -o names. It appears under that name only once it is whole. */
export async function saveOutput(
  output: string,
  data: string | Uint8Array | AsyncIterable<Uint8Array>,
): Promise<string> {
  const to = await destinationOf(output)
  if (to.kind === 'stdout' || to.kind === 'folder')
    throw new PosternError('InvalidArguments', `-o must name a file, and ${output} is none.`)
  const draft = `${to.path}.${randomUUID().slice(0, 8)}.part`
  try {
    await writeFile(to.kind === 'file' ? draft : to.path, data)
    if (to.kind === 'file') await rename(draft, to.path)
    return to.path
  } catch (error) {
    await rm(draft, { force: true })
    throw fileError('write', output, error)
  }
}
