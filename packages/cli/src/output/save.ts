import { writeFile } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import { fileError } from '@postern/client/file-error'
import { writeAtomic } from '@postern/home/files'
import { destinationOf } from './destination.ts'

/** Writes the file that -o names. It appears under that name only once it is whole. */
export async function saveOutput(
  output: string,
  data: string | Uint8Array | AsyncIterable<Uint8Array>,
  mode = 0o666,
): Promise<string> {
  const to = /[\\/]$/.test(output) ? undefined : await destinationOf(output)
  if (!to || to.kind === 'stdout' || to.kind === 'folder')
    throw new PosternError('InvalidArguments', `-o must name a file, and ${output} is none.`)
  if (to.kind === 'file') await writeAtomic(to.path, data, { mode })
  else await writeFile(to.path, data).catch((error) => Promise.reject(fileError('write', output, error)))
  return to.path
}
