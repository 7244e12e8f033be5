import { type Wallet, walletOf } from '@postern/client'
import { connectWallet, useBrowserWallets } from '../account/browser-wallets.ts'
import { useTask } from '../ui/hooks.ts'
import { Problem } from '../ui/states.tsx'

interface Props {
  seed: string | undefined
  chainId: number
  onWallet(wallet: Wallet): void
}

/** For a record whose conditions ask what a wallet holds. */
export function SignIn({ seed, chainId, onWallet }: Props) {
  const wallets = useBrowserWallets()
  const task = useTask()
  const using = (find: () => Promise<Wallet>) => () => task.run(async () => onWallet(await find()))
  return (
    <>
      <p>
        A wallet may open this record. Signing in moves no money, but shows the operator that wallet beside
        it.
      </p>
      <div class="row">
        {wallets.map((wallet) => (
          <button type="button" onClick={using(() => connectWallet(wallet, chainId))}>
            Sign in with {wallet.info.name}
          </button>
        ))}
        {seed && (
          <button type="button" onClick={using(() => walletOf(seed))}>
            Sign in with this page's wallet
          </button>
        )}
      </div>
      <Problem error={task.error} />
    </>
  )
}
