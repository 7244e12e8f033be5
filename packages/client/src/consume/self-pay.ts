import type { Authorization } from '@postern/capabilities/abilities/consume'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { transferCall } from '@postern/capabilities/token'
import { createWalletClient, http, type WalletClient } from 'viem'
import { getBalance } from 'viem/actions'
import type { Session } from '../session.ts'
import { accountOf, asking, isWalletClient, type Wallet } from '../wallet.ts'

function walletClientOf({ rpcUrl, fetch }: Session, payer: Wallet): WalletClient {
  if (isWalletClient(payer)) return payer
  if (rpcUrl) return createWalletClient({ account: payer, transport: http(rpcUrl, { fetchFn: fetch }) })
  throw new PosternError(
    'InvalidConfiguration',
    'selfPay needs a way to the chain. Give an rpcUrl, or pay with a wallet client.',
  )
}

/** What sends the payer's own transaction. A payer who could not is refused now, before anything is signed. */
export async function senderOf(
  session: Session,
  payer: Wallet,
): Promise<(authorization: Authorization) => Promise<Hex>> {
  const { chainId, token } = session.info
  const client = walletClientOf(session, payer)
  const account = await accountOf(client)
  if (account.type === 'smart') {
    throw new PosternError(
      'InvalidConfiguration',
      'A smart account cannot send a transaction by itself. Pay without selfPay.',
    )
  }
  const actual = await asking(() => client.getChainId())
  if (actual !== chainId) {
    throw new PosternError(
      'InvalidConfiguration',
      `The wallet is on chain ${actual}, and the service on ${chainId}. Switch to that chain.`,
    )
  }
  const { address } = account
  if (account.type === 'local' && (await asking(() => getBalance(client, { address }))) === 0n) {
    throw new PosternError(
      'InsufficientFunds',
      `selfPay needs ETH for gas, and ${address} has none. Send it some.`,
      { address },
    )
  }
  const chain = client.chain ?? null
  return (authorization) =>
    asking(() =>
      client.writeContract({ ...transferCall(authorization), address: token.address, account, chain }),
    )
}
