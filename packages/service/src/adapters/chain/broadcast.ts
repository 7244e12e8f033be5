import type { Hex } from '@postern/capabilities/scalars'
import type { Chain } from './chain.ts'
import { isObjection } from './rpc.ts'

/** What nodes say of a transaction. Any other error is the provider's own, and the next RPC is asked. */
const OBJECTIONS = {
  /** The node has this transaction, or one that it will not trade for it, or wants a higher fee. */
  held: /already (?:known|imported|exists)|\bknown transaction|underpriced|fee ?too ?low|base ?fee/i,
  mined: /nonce too low|old ?nonce/i,
  /** Arbitrum keeps no pool, so it drops a transaction that comes before its turn. */
  early: /nonce too high|nonce ?gap/i,
  unfunded: /insufficient funds/i,
  rejected:
    /intrinsic gas|block gas limit|gas limit too high|oversized data|revert|out of gas|rejected by chain/i,
}

const ANY_OBJECTION = new RegExp(
  Object.values(OBJECTIONS)
    .map(({ source }) => source)
    .join('|'),
  'i',
)

export type Verdict = 'taken' | keyof typeof OBJECTIONS

/** Sends a signed transaction. Sending it again does no harm. */
export async function broadcast(chain: Chain, signed: Hex): Promise<Verdict> {
  const answer = await chain.rpc('eth_sendRawTransaction', [signed], { expected: ANY_OBJECTION })
  if (!isObjection(answer)) return 'taken'
  const verdicts = Object.keys(OBJECTIONS) as (keyof typeof OBJECTIONS)[]
  return verdicts.find((verdict) => OBJECTIONS[verdict].test(answer.objection)) ?? 'rejected'
}
