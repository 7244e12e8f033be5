import { PosternError, quote } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { rpc, transact } from './rpc.ts'

export interface Faucet {
  /** Mints `units` (millionths) of USDC to `address`, and gives it no ETH. */
  fund(address: string, units: bigint | number | string): Promise<void>
  /** The USDC that `address` holds, in atomic units, read from the chain. */
  balanceOf(address: string): Promise<bigint>
}

const MINT = '0x40c10f19'
const BALANCE_OF = '0x70a08231'

function addressWord(address: string): string {
  if (/^0x[0-9a-fA-F]{40}$/.test(address)) return address.slice(2).padStart(64, '0')
  const message = `${quote(String(address))} is not an address. Give 0x and 40 hex digits.`
  throw new PosternError('InvalidArguments', message)
}

function amountWord(units: bigint | number | string): string {
  if (/^[1-9]\d{0,29}$/.test(String(units))) return BigInt(units).toString(16).padStart(64, '0')
  const message = `${quote(String(units))} cannot be minted. Give a whole number of atomic units, above 0 and of 30 digits at most.`
  throw new PosternError('InvalidArguments', message)
}

export const faucet = (rpcUrl: string, to: Hex): Faucet => ({
  async fund(address, units) {
    await transact(rpcUrl, { to, data: `${MINT}${addressWord(address)}${amountWord(units)}` })
  },
  async balanceOf(address) {
    return BigInt(await rpc(rpcUrl, 'eth_call', { to, data: BALANCE_OF + addressWord(address) }, 'latest'))
  },
})
