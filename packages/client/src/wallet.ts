import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { Account, LocalAccount, TypedDataDefinition, WalletClient } from 'viem'
import { rootSecretOf } from './seed.ts'

/** Anything of viem's that can sign: a local account, a smart account or a wallet client. */
export type Wallet = Account | WalletClient

/** The seed's wallet. It is the first account of any Ethereum wallet that imports the phrase. */
export async function walletOf(seed: string): Promise<LocalAccount> {
  const { HDKey, hdKeyToAccount } = await import('viem/accounts')
  return hdKeyToAccount(HDKey.fromMasterSeed(await rootSecretOf(seed)))
}

export const isWalletClient = (wallet: Wallet): wallet is WalletClient => 'request' in wallet

/** The account that a wallet client signs and sends with. */
export async function accountOf(client: WalletClient): Promise<Account> {
  if (client.account) return client.account
  const [address] = await asking(() => client.getAddresses())
  if (address) return { address, type: 'json-rpc' }
  throw new PosternError('InvalidConfiguration', 'The wallet has no account. Connect one and try again.')
}

export interface WalletSigner {
  address: Hex
  signTypedData(data: TypedDataDefinition): Promise<Hex>
  signMessage(message: string): Promise<Hex>
}

export async function walletSigner(wallet: Wallet): Promise<WalletSigner> {
  if (typeof wallet === 'object' && wallet !== null) {
    if (isWalletClient(wallet)) {
      const account = await accountOf(wallet)
      return {
        address: account.address,
        signTypedData: (data) => asking(() => wallet.signTypedData({ ...data, account })),
        signMessage: (message) => asking(() => wallet.signMessage({ message, account })),
      }
    }
    if (wallet.signTypedData) {
      return {
        address: wallet.address,
        signTypedData: (data) => asking(() => wallet.signTypedData(data)),
        signMessage: (message) => asking(() => wallet.signMessage({ message })),
      }
    }
  }
  throw new PosternError('InvalidArguments', 'The wallet cannot sign. Pass a viem account or wallet client.')
}

/** EIP-1193's code for a request that the user turned down. */
const USER_REJECTED = 4001

const isRejection = (error: unknown): boolean =>
  error instanceof Object &&
  (('code' in error && error.code === USER_REJECTED) || ('cause' in error && isRejection(error.cause)))

/** The failure of our own `fetch`, such as that of its proxy, beneath viem's wrappers. */
const namedCauseOf = (error: unknown): PosternError | undefined =>
  error instanceof Error ? (isPosternError(error.cause) ? error.cause : namedCauseOf(error.cause)) : undefined

/** Asks a wallet or its RPC for something. viem's long messages hold the RPC's URL, so only the short one is kept. */
export async function asking<T>(request: () => Promise<T>): Promise<T> {
  try {
    return await request()
  } catch (error) {
    if (isRejection(error)) throw new PosternError('Cancelled', 'The request was turned down in the wallet.')
    const unreachable = namedCauseOf(error)
    if (unreachable) throw unreachable
    const { shortMessage, message } = error as { shortMessage?: string; message?: string }
    throw new PosternError(
      'InvalidConfiguration',
      `The wallet failed: ${quote(String(shortMessage ?? message))}. Check its account, chain and gas, and try again.`,
    )
  }
}
