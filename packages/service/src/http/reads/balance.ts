import { jsonRead } from './read.ts'

/** What the chain tells anyone, for clients that have no RPC. The address is neither stored nor logged. */
export const balance = jsonRead<'balance'>(async ({ chain }, { address }) => {
  const { balanceOf } = await import('../../adapters/chain/token.ts')
  return { balance: String(await balanceOf(await chain(), address)) }
})
