import { readFile, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { gunzip } from 'node:zlib'
import type { Hex } from '@postern/capabilities/scalars'
import { writeAtomic } from '@postern/home/files'
import { damaged } from '../folder.ts'
import type { Listener } from '../loopback.ts'
import { repeat } from '../repeat.ts'
import { deployUsdc } from '../usdc.ts'
import { startAnvil } from './anvil.ts'
import { rpc } from './rpc.ts'

export const CHAIN_ID = 31337

const SAVED = 'chain.json'
const LAST_WORDS = 'chain.exit.json'

/** Like a public RPC, it keeps every log but the state of recent blocks only. */
const OPTIONS = ['--chain-id', String(CHAIN_ID), '--prune-history', '256']

export interface Chain extends Listener {
  usdc: Hex
}

const isWhole = (path: string) =>
  readFile(path, 'utf8')
    .then(JSON.parse)
    .then(Boolean, () => false)

/** anvil writes its state in place as it exits. That is the newest there is, unless the write was cut. */
async function savedState(dir: string): Promise<string> {
  const [saved, last] = [join(dir, SAVED), join(dir, LAST_WORDS)]
  if (await isWhole(last)) await rename(last, saved)
  else if (!(await isWhole(saved))) throw damaged(dir, SAVED)
  await rm(last, { force: true })
  return saved
}

/** Saves the chain now, and within a second of every later event, in case anvil itself is killed. */
async function keepSaving(url: string, dir: string) {
  let savedTo = -1
  async function save() {
    const head = Number(await rpc(url, 'eth_blockNumber'))
    if (head <= savedTo) return
    const range = { fromBlock: `0x${(savedTo + 1).toString(16)}`, toBlock: 'latest' }
    if (savedTo < 0 || (await rpc<unknown[]>(url, 'eth_getLogs', range)).length > 0) {
      const state = Buffer.from((await rpc(url, 'anvil_dumpState')).slice(2), 'hex')
      await writeAtomic(join(dir, SAVED), await promisify(gunzip)(state))
    }
    savedTo = head
  }
  await save()
  return repeat(1, save)
}

/** The chain that `dir` holds if `usdc` is known, and otherwise a new one with USDC deployed on it. */
export async function startChain(dir: string, temporary: boolean, usdc?: Hex): Promise<Chain> {
  const load = usdc ? ['--load-state', await savedState(dir)] : []
  const anvil = temporary
    ? await startAnvil(OPTIONS, dir)
    : await startAnvil([...OPTIONS, ...load, '--dump-state', join(dir, LAST_WORDS)])
  try {
    await rpc(anvil.url, 'anvil_setLoggingEnabled', false)
    // A chain that was stopped has a newest block, and so a time, from long ago.
    if (usdc) await rpc(anvil.url, 'evm_mine')
    else usdc = await deployUsdc(anvil.url)
    const saving = temporary ? undefined : await keepSaving(anvil.url, dir)
    return {
      url: anvil.url,
      usdc,
      async stop() {
        await saving?.stop()
        await anvil.stop()
      },
    }
  } catch (error) {
    await anvil.stop()
    throw error
  }
}
