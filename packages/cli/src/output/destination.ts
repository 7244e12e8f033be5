import { constants } from 'node:fs'
import { access, mkdir, stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { codeOf, fileError } from '@postern/client/file-error'
import { requireRoom, requireWritable } from '@postern/home/download'

/** A `device`, such as /dev/null or a named pipe, is written into and never replaced. */
export type Destination = { kind: 'file' | 'folder' | 'device'; path: string } | { kind: 'stdout' }

/** Reads -o before anything is paid: it makes a missing `folder/`, and refuses what cannot be written. */
export async function destinationOf(output: string | undefined): Promise<Destination> {
  if (output === undefined || output === '-' || output === '/dev/stdout') return { kind: 'stdout' }
  const path = resolve(output)
  try {
    if (/[\\/]$/.test(output)) await mkdir(path, { recursive: true })
    const found = await stat(path).catch((error) => {
      if (codeOf(error) !== 'ENOENT') throw error
    })
    if (found?.isSocket()) throw new Error('it is a socket')
    const kind = found?.isDirectory() ? 'folder' : !found || found.isFile() ? 'file' : 'device'
    if (kind === 'device') await access(path, constants.W_OK)
    else await requireWritable(kind === 'file' ? dirname(path) : path)
    return { kind, path }
  } catch (error) {
    throw fileError('write', output, codeOf(error) === 'EEXIST' ? { code: 'ENOTDIR' } : error)
  }
}

/** Refuses a file or folder whose disk cannot take so many bytes. */
export async function requireRoomAt(to: Destination, bytes: number): Promise<void> {
  if (to.kind === 'file' || to.kind === 'folder')
    await requireRoom(to.kind === 'file' ? dirname(to.path) : to.path, bytes)
}
