import { createReadStream } from 'node:fs'
import { mkdtemp, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import type { Download } from '@postern/client'
import { fileError } from '@postern/client/file-error'
import { requireWritable, saveInFolder } from '@postern/home/download'
import { fileNameOf, isText } from '@postern/home/file-name'
import { formatBytes, harmless } from '@postern/home/text'
import type { Cli } from '../cli.ts'
import type { Destination } from './destination.ts'

/** Content up to this size may be shown in a terminal, or put into a JSON result. */
const INLINE_BYTES = 1024 * 1024

/** A new temporary folder: the system's, or where that cannot be written, one in the current folder. */
const temporaryFolder = (): Promise<string> =>
  mkdtemp(join(tmpdir(), 'postern-')).catch((error) =>
    mkdtemp(resolve('postern-')).catch(() => Promise.reject(fileError('write', tmpdir(), error))),
  )

/** What became of the content: a `path`, or the content itself in `text` or `base64`, or nothing if it was piped. */
interface Delivery {
  size: number
  path?: string
  text?: string
  base64?: string
}

/** Puts the content where it was asked for. No byte gets there before the whole is verified. */
export async function deliver(
  cli: Cli,
  download: Download,
  record: string,
  to: Destination,
): Promise<Delivery> {
  const onProgress = ({ bytes, totalBytes }: { bytes: number; totalBytes: number }) =>
    cli.progress(() => `Downloaded ${formatBytes(bytes)} of ${formatBytes(totalBytes)}`)
  const saveIn = (folder: string) =>
    saveInFolder(folder, fileNameOf(record, download), download, { onProgress })

  async function pour(write: (chunk: Uint8Array) => Promise<unknown>): Promise<number> {
    if (download.size <= INLINE_BYTES) {
      const bytes = await download.bytes()
      await write(bytes)
      return bytes.length
    }
    const folder = await temporaryFolder()
    try {
      const { path, size } = await saveIn(folder)
      for await (const chunk of createReadStream(path, { signal: cli.io.signal })) await write(chunk)
      return size
    } finally {
      await rm(folder, { recursive: true, force: true })
    }
  }

  if (to.kind === 'file') return download.save(to.path, { onProgress })
  if (to.kind === 'folder') return saveIn(to.path)
  if (to.kind === 'device') {
    const refused = (error: unknown) => Promise.reject(fileError('write', to.path, error))
    const device = await open(to.path, 'w').catch(refused)
    const size = await pour((chunk) => device.writeFile(chunk).catch(refused)).finally(() => device.close())
    return { path: to.path, size }
  }
  if (!cli.options.json && !cli.io.stdout.isTTY) return { size: await pour((chunk) => cli.write(chunk)) }
  const showable = download.size <= INLINE_BYTES && (cli.options.json || isText(download.contentType))
  // The size is known only after paying, too late to refuse a current folder that cannot be written.
  if (!showable) return saveIn(await requireWritable(resolve()).then(() => resolve(), temporaryFolder))
  const bytes = Buffer.from(await download.bytes())
  const text = bytes.toString()
  if (!cli.options.json) await cli.write(harmless(text.replaceAll('\r\n', '\n').replace(/(?<!\n)$/, '\n')))
  const whole = isText(download.contentType) && bytes.equals(Buffer.from(text))
  return { size: bytes.length, ...(whole ? { text } : { base64: bytes.toString('base64') }) }
}
