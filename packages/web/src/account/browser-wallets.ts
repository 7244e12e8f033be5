import { PosternError } from '@postern/capabilities/errors'
import { asking, type Wallet } from '@postern/client/wallet'
import { useLayoutEffect, useState } from 'preact/hooks'
import { createWalletClient, custom, type EIP1193Provider } from 'viem'

/** A wallet as it announces itself, by EIP-6963. */
export interface BrowserWallet {
  info: { uuid: string; name: string }
  provider: EIP1193Provider
}

export function useBrowserWallets(): BrowserWallet[] {
  const [wallets, setWallets] = useState<BrowserWallet[]>([])
  useLayoutEffect(() => {
    function add(event: Event) {
      const wallet = (event as CustomEvent<BrowserWallet>).detail
      setWallets((known) =>
        known.some(({ info }) => info.uuid === wallet.info.uuid) ? known : [...known, wallet],
      )
    }
    addEventListener('eip6963:announceProvider', add)
    dispatchEvent(new Event('eip6963:requestProvider'))
    return () => removeEventListener('eip6963:announceProvider', add)
  }, [])
  return wallets
}

/** Asks for an account, on the service's chain: wallets refuse to sign for another. */
export async function connectWallet({ provider }: BrowserWallet, chainId: number): Promise<Wallet> {
  const transport = custom(provider, { retryCount: 0 })
  const client = createWalletClient({ transport })
  const [account] = await asking(() => client.requestAddresses())
  if (!account)
    throw new PosternError('InvalidConfiguration', 'The wallet gave no account. Unlock it, and try again.')
  if ((await asking(() => client.getChainId())) !== chainId)
    await asking(() => client.switchChain({ id: chainId }))
  return createWalletClient({ account, transport })
}
