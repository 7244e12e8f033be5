import { mkdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { PosternError, quote } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { readStored, writeStored } from '@postern/home/files'
import * as z from 'zod'
import { isListening } from './loopback.ts'

const IDENTITY = 'identity.json'
const RUNNING = 'running.json'

/** What stays the same across restarts. It is written last, so a folder without it starts afresh. */
export interface Identity {
  serviceKey: string
  relayerKey: Hex
  sealingKey: string
  usdc: Hex
  contracts?: { registry: Hex; agents: Hex }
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

const read = <T>(dir: string, file: string) => readStored(join(dir, file), z.custom<T>(), 'InvalidFile')

export const readIdentity = (dir: string) => read<Identity>(dir, IDENTITY)
export const writeIdentity = (dir: string, identity: Identity) => writeStored(join(dir, IDENTITY), identity)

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
  if (!(await writeStored(join(dir, RUNNING), running, { keep: true })))
    throw inUse(dir, (await read<Running>(dir, RUNNING)) ?? running)
  return {
    announce: (ready: Addresses) => writeStored(join(dir, RUNNING), { ...running, ready }),
    stop: unlock,
  }
}
