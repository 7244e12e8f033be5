import { formatAmount } from '@postern/capabilities/money'
import type { AnswerOf } from '@postern/capabilities/reads'
import { walletOf } from '@postern/client'
import { useEffect, useState } from 'preact/hooks'
import { encode } from 'uqr'
import { readerOf } from '../catalogue/read.ts'
import { Copy } from '../ui/copy.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Icon } from '../ui/icon.tsx'
import { Problem, When } from '../ui/states.tsx'
import type { Session } from './session.ts'

const CHAINS: Record<number, string> = {
  8453: 'Base',
  84532: 'Base Sepolia',
  42161: 'Arbitrum One',
  421614: 'Arbitrum Sepolia',
  31337: 'the local test chain',
}

/** For this long after a record was opened, only the user's own press asks for the balance. */
const QUIET_MILLISECONDS = 30 * 60 * 1000

const sending = (init?: RequestInit) =>
  readerOf(async (url) => {
    const response = await fetch(url, init)
    return { status: response.status, body: await response.text() }
  })

/** Only the local stack names a faucet, in the pages that it serves. */
const faucetPath = () => document.querySelector<HTMLMetaElement>('meta[name=postern-faucet]')?.content

function QrCode({ text }: { text: string }) {
  const { data, size } = encode(text, { border: 3 })
  const squares = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')))
  return (
    <svg class="qr" viewBox={`0 0 ${size} ${size}`} role="img" aria-label="The address as a QR code">
      <path d={squares.join('')} />
    </svg>
  )
}

interface Props {
  session: Session
  /** Set if a payment from this wallet is about to show it to the service anyway. */
  isPaying?: boolean
  onBalance?(units: bigint): void
}

function Account({ session, address, isPaying, onBalance }: Props & { address: string }) {
  const [balance, setBalance] = useState<bigint>()
  const task = useTask()
  const faucet = faucetPath()
  const { chainId } = session.client.info

  // Asking shows the wallet beside whatever this browser opens, so it is never done by a timer or by a visit.
  async function check() {
    const units = BigInt((await sending()<AnswerOf<'balance'>>(`/balances/${address}`)).balance)
    setBalance(units)
    onBalance?.(units)
  }
  async function topUp(path: string) {
    const headers = { 'content-type': 'application/json' }
    // Under the page's own policy a browser would send "Origin: null", which the faucet refuses.
    await sending({ method: 'POST', headers, referrerPolicy: 'origin', body: JSON.stringify({ address }) })(
      path,
    )
    await check()
  }
  async function checkIfQuiet() {
    if (Date.now() - ((await session.kept.opened.get('')) ?? 0) > QUIET_MILLISECONDS) await check()
  }
  useEffect(() => void (isPaying && task.run(checkIfQuiet)), [])

  return (
    <div class="funds">
      <QrCode text={address} />
      <div class="stack">
        <p class="price" role="status">
          {balance === undefined ? <span class="muted">•••• USDC</span> : formatAmount(balance)}
        </p>
        <div class="row">
          <button type="button" class="small" disabled={task.busy} onClick={() => task.run(check)}>
            {balance === undefined ? 'Show the balance' : 'Check again'}
          </button>
          {faucet && (
            <button
              type="button"
              class="small"
              disabled={task.busy}
              onClick={() => task.run(() => topUp(faucet))}
            >
              <Icon name="coin" /> Get test money
            </button>
          )}
        </div>
        <Problem error={task.error} />
        <small>Send USDC on {CHAINS[chainId] ?? `chain ${chainId}`} to this address. It needs no ETH.</small>
      </div>
      <Copy text={address} label="the address" />
    </div>
  )
}

/** The seed's own wallet. */
export function Funds(props: Props) {
  const loaded = useLoad(() => walletOf(props.session.identity.seed))
  return <When loaded={loaded}>{({ address }) => <Account {...props} address={address} />}</When>
}
