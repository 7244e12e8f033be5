import { link, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { PosternError, quote } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { isListening } from './loopback.ts'

const VERSION = 1
const IDENTITY = 'identity.json'
const RUNNING = 'running.json'

/** What stays the same across restarts. It is written last, so a folder without it starts afresh. */
export interface Identity {
  serviceKey: string
  relayerKey: Hex
  sealingKey: string
  usdc: Hex
}

export interface Addresses {
  /** Where the service answers. */
  url: string
  did: DID
  rpcUrl: string
  /** The address of the USDC contract. */
  usdc: Hex
  /** The functions' whole environment, the service's key included. */
  settings: Record<string, string>
}

/** The folder's lock, and how other processes find the stack. `ready` is absent while it starts. */
interface Running {
  pid: number
  url: string
  ready?: Addresses
}

const inUse = (dir: string, { pid, url }: Running) =>
  new PosternError(
    'InvalidConfiguration',
    `The folder ${quote(dir)} is in use by the local stack at ${url} (process ${pid}). Stop that, or choose another folder.`,
  )

export const damaged = (dir: string, file: string): PosternError =>
  new PosternError(
    'InvalidFile',
    `${file} in ${quote(dir)} is damaged or missing. Restore it, or choose an empty folder to start afresh.`,
  )

/** Replaces a file in one step, so that a crash leaves the old content or the new. */
export async function replaceFile(path: string, content: string | Uint8Array, place = rename): Promise<void> {
  const draft = `${path}.${crypto.randomUUID()}`
  try {
    await writeFile(draft, content, { mode: 0o600, flush: true })
    await place(draft, path)
  } finally {
    await rm(draft, { force: true })
  }
}

const write = (dir: string, file: string, value: Identity | Running, place = rename) =>
  replaceFile(join(dir, file), JSON.stringify({ version: VERSION, ...value }, null, 2), place)

async function read<T>(dir: string, file: string): Promise<T | undefined> {
  let value: (T & { version?: number }) | null
  try {
    value = JSON.parse(await readFile(join(dir, file), 'utf8'))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw damaged(dir, file)
  }
  if (!value?.version) throw damaged(dir, file)
  if (value.version > VERSION)
    throw new PosternError(
      'InvalidFile',
      `The folder ${quote(dir)} was written by a newer Postern. Upgrade, or choose another folder.`,
    )
  return value
}

export const readIdentity = (dir: string) => read<Identity>(dir, IDENTITY)
export const writeIdentity = (dir: string, identity: Identity) => write(dir, IDENTITY, identity)

/** Process ids and ports are both reused, so it takes both to believe a lock. */
async function isAlive({ pid, url }: Running): Promise<boolean> {
  try {
    process.kill(pid, 0)
  } catch {
    return false
  }
  return isListening(url)
}

/** The addresses of the stack that runs on `dir`, if one does. */
export async function readAddresses(dir: string): Promise<Addresses | undefined> {
  const running = await read<Running>(dir, RUNNING)
  return running && (await isAlive(running)) ? running.ready : undefined
}

/** Takes `dir` for the stack that listens at `url`, making it if need be. */
export async function lockFolder(dir: string, url: string) {
  await mkdir(dir, { recursive: true, mode: 0o700 }).catch(({ code }: NodeJS.ErrnoException) => {
    throw new PosternError('InvalidFile', `${quote(dir)} cannot be made a folder (${code}). Choose another.`)
  })
  const unlock = () => rm(join(dir, RUNNING), { force: true })
  const earlier = await read<Running>(dir, RUNNING)
  if (earlier) {
    if (earlier.url !== url && (await isAlive(earlier))) throw inUse(dir, earlier)
    // A stack that was killed a moment ago may have a chain that is still saving itself.
    for (let i = 0; i < 100 && earlier.ready && (await isListening(earlier.ready.rpcUrl)); i++)
      await sleep(100)
    await unlock()
  }
  const running = { pid: process.pid, url }
  await write(dir, RUNNING, running, link).catch(async ({ code }: NodeJS.ErrnoException) => {
    const rival = await read<Running>(dir, RUNNING)
    throw rival
      ? inUse(dir, rival)
      : new PosternError(
          'InvalidFile',
          `${quote(dir)} cannot be written to (${code}). Choose another folder.`,
        )
  })
  return { announce: (ready: Addresses) => write(dir, RUNNING, { ...running, ready }), stop: unlock }
}
