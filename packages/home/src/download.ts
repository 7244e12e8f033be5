import { constants, createReadStream } from 'node:fs'
import { access, mkdtemp, open, rm, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import type { Cli } from '@postern/cli/cli'
import { harmless } from '@postern/cli/output/harmless'
import { formatBytes } from '@postern/cli/output/layout'
import type { Download } from '@postern/client'
import { fileError } from '@postern/client/file-error'
import mime from 'mime'

/** Content up to this size may be shown in a terminal, or put into a JSON result. */
const INLINE_BYTES = 1024 * 1024

/** Text for a file's name. It has no folder in it, and is neither empty, hidden, an option nor a device. */
function safeStem(text: string, length: number): string {
  const tidy = text.replace(/[^\p{L}\p{M}\p{N}._-]+/gu, '_').replace(/^[._-]+|\.+$/g, '')
  return [...tidy]
    .slice(0, length)
    .join('')
    .replace(/^(?=$|(con|prn|aux|nul|com\d|lpt\d)(\.|$))/i, 'record')
}

export const extensionOf = (contentType: string): string =>
  contentType === 'audio/mpeg' ? 'mp3' : (mime.getExtension(contentType) ?? 'bin')

/** The publisher chooses the field and the type, so the name always starts with the record that the buyer named. */
export const safeFileName = (
  record: string,
  { field, contentType }: Pick<Download, 'field' | 'contentType'>,
): string => `${safeStem(record, 36)}-${safeStem(field, 22)}.${extensionOf(contentType)}`

/** A `device`, such as /dev/null or a named pipe, is written into and never replaced. */
export type Destination = { kind: 'file' | 'folder' | 'device'; path: string } | { kind: 'stdout' }

/** Reads the value of -o, and refuses a place that cannot be written before anything is paid. */
export async function destinationOf(output: string | undefined): Promise<Destination> {
  if (output === undefined || output === '-' || output === '/dev/stdout') return { kind: 'stdout' }
  const path = resolve(output)
  const found = await stat(path).catch(() => undefined)
  const kind =
    found?.isDirectory() || /[\\/]$/.test(output) ? 'folder' : !found || found.isFile() ? 'file' : 'device'
  try {
    await access(kind === 'device' ? path : `${kind === 'file' ? dirname(path) : path}/`, constants.W_OK)
  } catch (error) {
    throw fileError('write', output, error)
  }
  return { kind, path }
}

export const isText = (contentType: string): boolean =>
  /^text\/|^application\/(.+\+)?(json|xml)\b/.test(contentType)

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
  // The publisher chose this name, so it must not replace a file of the buyer's.
  const saveIn = (folder: string) =>
    download.save(join(folder, safeFileName(record, download)), { overwrite: false, onProgress })

  async function pour(write: (chunk: Uint8Array) => Promise<unknown>): Promise<number> {
    if (download.size <= INLINE_BYTES) {
      const bytes = await download.bytes()
      await write(bytes)
      return bytes.length
    }
    const folder = await mkdtemp(join(tmpdir(), 'postern-'))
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
  if (!showable) return saveIn(resolve())
  const bytes = Buffer.from(await download.bytes())
  const text = bytes.toString()
  if (!cli.options.json) await cli.write(harmless(text.replaceAll('\r\n', '\n').replace(/(?<!\n)$/, '\n')))
  const whole = isText(download.contentType) && bytes.equals(Buffer.from(text))
  return { size: bytes.length, ...(whole ? { text } : { base64: bytes.toString('base64') }) }
}
