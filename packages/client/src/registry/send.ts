import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { TransactionReceipt } from 'viem'
import { getBalance, sendTransaction, waitForTransactionReceipt } from 'viem/actions'
import { accountOf, asking, isWalletClient, type Wallet } from '../wallet.ts'
import type { Chain } from './chain.ts'

/** Sends a transaction at the wallet's own cost, and waits until it has succeeded. Without `to` it deploys. */
export async function transact(
  chain: Chain,
  wallet: Wallet,
  call: { to?: Hex; data: Hex; gas?: bigint },
): Promise<TransactionReceipt> {
  const account = isWalletClient(wallet) ? await accountOf(wallet) : wallet
  const { address } = account
  if ((await getBalance(chain, { address })) === 0n)
    throw new PosternError('InsufficientFunds', `${address} has no ETH for the gas. Send it some.`, {
      address,
    })
  const hash = await asking(async () => {
    if (!isWalletClient(wallet)) return sendTransaction(chain, { ...call, account, chain: null })
    if ((await wallet.getChainId()) !== Number(await chain.request({ method: 'eth_chainId' })))
      throw new Error("It is not on the service's chain")
    return wallet.sendTransaction({ ...call, account, chain: wallet.chain ?? null })
  })
  const receipt = await waitForTransactionReceipt(chain, { hash })
  if (receipt.status === 'success') return receipt
  throw new PosternError('TransferRefused', `The transaction ${hash} reverted. Run the command again.`)
}
