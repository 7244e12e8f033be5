import { createHash } from 'node:crypto'
import { mkdir, realpath } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import type { Download } from '@postern/client'
import { fileError } from '@postern/client/file-error'
import { requireWritable } from '@postern/home/download'
import { extensionOf, type FileName, isText, ownFileName } from '@postern/home/file-name'

/** Kinds of file that are shown, not run, when someone opens them. */
const INERT = new Set(
  'txt csv tsv json jsonl geojson pdf epub zip gz tar parquet png jpg jpeg gif webp avif tif tiff mp3 m4a aac wav flac oga ogg opus mp4 mov mkv webm'
    .split(' ')
    .map((extension) => `.${extension}`),
)

/**
 * The publisher has a say in the middle of the name only. It starts with a digest of which content this is, so
 * it is no other record's name in any letter case, and none that a program looks for.
 */
export function nameFor(
  download: Pick<Download, 'resource' | 'field' | 'version' | 'contentType'>,
  record: string,
): FileName {
  const { resource, field, version, contentType } = download
  const id = createHash('sha256')
    .update(JSON.stringify([resource, field, version]))
    .digest('hex')
  const own = ownFileName(record, download)
  const words =
    (own?.stem ?? record)
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .match(/[A-Za-z0-9]+/g) ?? []
  const extension = own?.extension.toLowerCase() ?? `.${extensionOf(contentType)}`
  return {
    stem: [id.slice(0, 16), ...words].join('-').slice(0, 48).replace(/-$/, '').toLowerCase(),
    extension: INERT.has(extension) ? extension : isText(contentType) ? '.txt' : '.bin',
  }
}

/** Refuses unless `folder`, a real path, is still itself and can be written. */
export async function checkFolder(folder: string): Promise<void> {
  await mkdir(folder, { mode: 0o700 }).catch(() => {})
  if ((await realpath(folder).catch(() => undefined)) !== folder) {
    throw new PosternError(
      'InvalidConfiguration',
      `${folder} is gone, or has become a link. Restart this server with a folder for --downloads.`,
    )
  }
  await requireWritable(folder).catch((error) => Promise.reject(fileError('write', folder, error)))
}
