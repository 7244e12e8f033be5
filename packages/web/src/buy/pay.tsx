import { formatAmount } from '@postern/capabilities/money'
import type { Wallet } from '@postern/client'
import { useState } from 'preact/hooks'
import { connectWallet, useBrowserWallets } from '../account/browser-wallets.ts'
import { Funds } from '../account/funds.tsx'
import type { Session } from '../account/session.ts'
import { Check } from '../ui/field.tsx'
import { useTask } from '../ui/hooks.ts'
import { Problem } from '../ui/states.tsx'

export interface Payment {
  /** By default the seed's wallet. */
  payer?: Wallet | undefined
  selfPay?: boolean
  /** Pay, and leave the claim for another time. */
  isLater?: boolean
}

interface Props {
  session: Session
  price: bigint
  canWait: boolean
  /** What was chosen before this try. */
  isLater: boolean
  /** Whether the service has refused to pay the gas. */
  isUnsponsored: boolean
  onPay(payment: Payment): void
}

const OWN = 'own'

export function Pay({ session, price, canWait, isLater, isUnsponsored, onPay }: Props) {
  const { chainId, minSponsoredPrice } = session.client.info
  const wallets = useBrowserWallets()
  const [choice, setChoice] = useState<string>()
  const [balance, setBalance] = useState<bigint>()
  const task = useTask()
  const wallet = wallets.find(({ info }) => info.uuid === choice)
  const selfPay = isUnsponsored || price < BigInt(minSponsoredPrice)
  // With a wallet in the browser the user chooses first, so that the other's balance is not asked for in vain.
  const isOwn = choice === OWN || wallets.length === 0
  const isShort = isOwn && balance !== undefined && balance < price

  const pay = task.submit(async (field) =>
    onPay({
      payer: wallet && (await connectWallet(wallet, chainId)),
      selfPay: selfPay && !isOwn,
      isLater: field('later') !== '',
    }),
  )
  const choices = [...wallets.map(({ info }) => [info.uuid, info.name]), [OWN, "This page's wallet"]]
  return (
    <form class="stack" onSubmit={pay}>
      {wallets.length === 0 ? (
        <h3>Pay from this page's wallet</h3>
      ) : (
        <fieldset class="choices">
          <legend>Pay with</legend>
          {choices.map(([id, name = '']) => (
            <Check type="radio" name="payer" label={name} required onChange={() => setChoice(id)} />
          ))}
        </fieldset>
      )}
      {isOwn && <Funds session={session} isPaying onBalance={setBalance} />}
      {selfPay && (
        <p class="notice">
          The shop does not pay the gas for this one, so it takes a browser wallet with some ETH.
        </p>
      )}
      {canWait && (
        <Check
          name="later"
          defaultChecked={isLater}
          label="Open it later"
          hint="Time between paying and opening makes them harder to connect."
        />
      )}
      <Problem error={task.error} />
      <button type="submit" class="primary large" disabled={task.busy || isShort}>
        {isShort ? `Add ${formatAmount(price - balance)} to pay` : `Pay ${formatAmount(price)}`}
      </button>
    </form>
  )
}
