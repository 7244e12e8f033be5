import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { NO_HOOK, settleScope } from '@postern/capabilities/registry'
import { Address, type Hex } from '@postern/capabilities/scalars'
import { encodeFunctionData, parseEventLogs } from 'viem'
import { readContract } from 'viem/actions'
import { buyerOf } from '../consume/buyer.ts'
import { membership } from '../consume/claim.ts'
import type { ClaimOptions } from '../consume/claim-options.ts'
import { entryOf, type RecordRef } from '../consume/entry.ts'
import { loadProver } from '../prover.ts'
import { during, type Session } from '../session.ts'
import type { Wallet } from '../wallet.ts'
import { onRegistry } from './contract.ts'
import { transact } from './send.ts'

export interface SettleOptions extends Omit<ClaimOptions, 'verify'> {
  /** Whom the purchase counts for on chain, for good. */
  account: Hex
  /** Sends the call, and pays its gas. Never the seed's wallet by default: that would tie the payer to `account`. */
  sender?: Wallet
}

export interface Settlement {
  resource: Hex
  account: Hex
  /** `proved`: `call` waits for anyone to send it. `settled`: it was sent. `already`: it had been. */
  outcome: 'proved' | 'settled' | 'already'
  /** How many buyers the proof could have come from. */
  groupSize: number
  call?: { chainId: number; to: Hex; data: Hex }
  transaction?: Hex
  /** The settlement stands even so. */
  hookFailed?: boolean
}

const Account = Address.refine((address) => BigInt(address) !== 0n, 'must not be the zero address')

/** Proves a purchase to the Registry. The service sees only reads of public pages. */
export async function settle(base: Session, ref: RecordRef, options: SettleOptions): Promise<Settlement> {
  const session = during(base, options)
  const account = parse(Account, options.account, 'account')
  const entry = await entryOf(session, ref)
  const { resource } = entry
  if (!entry.onChain) {
    throw new PosternError(
      'NotOnChain',
      'The record was not listed with --on-chain or --hook, so it cannot be settled. Claim it to read it.',
    )
  }
  const buyer = await buyerOf(session, entry)
  return onRegistry(session, async (chain, registry) => {
    const { size: groupSize, path } = await membership(buyer, { ...options, verify: true })
    const [onChain, hook] = await readContract(chain, {
      ...registry,
      functionName: 'hookOf',
      args: [resource],
    })
    if (!onChain || hook.toLowerCase() !== (entry.hook ?? NO_HOOK)) {
      throw new PosternError(
        'ChainMismatch',
        'The Registry has another hook for the record than the service shows, so nothing was proved. Run postern audit.',
      )
    }
    options.onProgress?.({ phase: 'proving' })
    const { chainId } = session.info
    const prove = await loadProver(session.provingKeys)
    const scope = settleScope(chainId, registry.address, resource)
    const made = await prove(buyer.keys.identity, path, { message: BigInt(account), scope })
    const proof = {
      merkleTreeDepth: BigInt(made.merkleTreeDepth),
      merkleTreeRoot: BigInt(made.merkleTreeRoot),
      nullifier: BigInt(made.nullifier),
      message: BigInt(made.message),
      scope: BigInt(made.scope),
      points: made.points.map(BigInt) as never,
    }

    const about = { resource, account, groupSize }
    if (await readContract(chain, { ...registry, functionName: 'isSpent', args: [proof.nullifier] })) {
      if (await readContract(chain, { ...registry, functionName: 'isSettled', args: [account, resource] }))
        return { ...about, outcome: 'already' }
      throw new PosternError(
        'AlreadyClaimed',
        'This purchase was settled for another account, and counts once.',
      )
    }
    const { abi, address: to } = registry
    const data = encodeFunctionData({ abi, functionName: 'settle', args: [resource, account, proof] })
    if (!options.sender) return { ...about, outcome: 'proved', call: { chainId, to, data } }
    const { logs, transactionHash: transaction } = await transact(chain, options.sender, { to, data })
    const own = logs.filter((log) => log.address.toLowerCase() === to)
    const [event] = parseEventLogs({ abi, eventName: 'Settled', logs: own })
    return { ...about, outcome: 'settled', transaction, hookFailed: event?.args.hookFailed }
  })
}
