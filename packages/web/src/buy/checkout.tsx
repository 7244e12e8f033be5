import { isPosternError } from '@postern/capabilities/errors'
import type { Client, Wallet } from '@postern/client'
import type { Progress } from '@postern/client/consume/progress'
import type { ComponentChildren } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { openAnonymous, openSession, type Session } from '../account/session.ts'
import { Setup } from '../account/setup.tsx'
import { Problem } from '../ui/states.tsx'
import { Pay, type Payment } from './pay.tsx'
import { Phases } from './phases.tsx'
import { SignIn } from './sign-in.tsx'

export interface Attempt extends Payment {
  maxPrice: bigint
  wallet?: Wallet | undefined
  signal: AbortSignal
  onProgress(progress: Progress): void
}

/** A record or a pass. Each function gives what to show at the end. */
export interface Goods {
  id: string
  price: bigint
  canWait?: boolean
  takesSignIn?: boolean
  obtain(session: Session, attempt: Attempt): Promise<ComponentChildren>
  /** Absent if it cannot be had without a seed. */
  obtainFree?(client: Client, attempt: Attempt): Promise<ComponentChildren>
}

type Stage =
  | { is: 'working'; steps: Progress[] }
  | { is: 'setup' }
  | { is: 'paying'; session: Session; error?: unknown }
  | { is: 'failed'; error: unknown; chainId?: number | undefined; seed?: string | undefined }
  | { is: 'done'; result: ComponentChildren }

const UNSPONSORED = ['NotSponsored', 'RelayerOutOfGas'] as const

/**
 * First tries with no money, which finds what is owned, pending, free or covered by a ticket. Only if that is not
 * enough does it turn to a wallet.
 */
export function Checkout({ goods }: { goods: Goods }) {
  const [stage, setStage] = useState<Stage>({ is: 'working', steps: [{ phase: 'checking' }] })
  const [closing] = useState(() => new AbortController())
  const wallet = useRef<Wallet>(undefined)
  // It outlasts a failure, or trying again would open the record straight after its payment.
  const isLater = useRef(false)

  async function run(payment?: Payment & { did: string }) {
    let steps: Progress[] = []
    function onProgress(progress: Progress) {
      steps = [...steps.filter(({ phase }) => phase !== progress.phase), progress]
      setStage({ is: 'working', steps })
    }
    onProgress({ phase: 'checking' })
    const { signal } = closing
    let session: Session | undefined
    let client: Client | undefined
    let isAgreed = false
    try {
      const opened = await openSession()
      session = opened
      // Another tab may have changed the seed since the payment was agreed to.
      const { did, ...agreed } = payment ?? {}
      isAgreed = did !== undefined && did === opened?.identity.did
      const maxPrice = isAgreed ? goods.price : 0n
      if (payment) isLater.current = payment.isLater === true
      const attempt = {
        ...agreed,
        isLater: isLater.current,
        maxPrice,
        wallet: wallet.current,
        signal,
        onProgress,
      }
      if (opened?.identity.isWrittenDown) {
        client = opened.client
        // One tab at a time: the second then finds the first one's purchase.
        const obtain = () => goods.obtain(opened, attempt)
        return setStage({ is: 'done', result: await navigator.locks.request(goods.id, { signal }, obtain) })
      }
      if (!goods.obtainFree) return setStage({ is: 'setup' })
      client = await openAnonymous()
      setStage({ is: 'done', result: await goods.obtainFree(client, attempt) })
    } catch (error) {
      const isReady = session?.identity.isWrittenDown
      const wouldOpen = isPosternError(error, 'AccessDenied') && error.details.paymentWouldOpen
      const isUnpaid = isPosternError(error, 'InsufficientFunds', 'Cancelled', ...UNSPONSORED)
      if (wouldOpen && !isReady) setStage({ is: 'setup' })
      else if (session && !isAgreed && isPosternError(error, 'PriceTooHigh'))
        setStage({ is: 'paying', session })
      else if (session && isAgreed && isUnpaid) setStage({ is: 'paying', session, error })
      else setStage({ is: 'failed', error, chainId: client?.info.chainId, seed: session?.identity.seed })
    }
  }
  useEffect(() => {
    void run()
    return () => closing.abort()
  }, [])

  function onWallet(chosen: Wallet) {
    wallet.current = chosen
    void run()
  }
  if (stage.is === 'working') return <Phases steps={stage.steps} />
  if (stage.is === 'done') return <>{stage.result}</>
  if (stage.is === 'setup')
    return <Setup why="A purchase belongs to a phrase, so you need one first." onDone={() => run()} />
  if (stage.is === 'paying') {
    const { session, error } = stage
    return (
      <>
        <Problem error={error} />
        <Pay
          session={session}
          price={goods.price}
          canWait={goods.canWait ?? false}
          isLater={isLater.current}
          isUnsponsored={isPosternError(error, ...UNSPONSORED)}
          onPay={(payment) => run({ ...payment, did: session.identity.did })}
        />
        {goods.takesSignIn && !wallet.current && (
          <SignIn seed={session.identity.seed} chainId={session.client.info.chainId} onWallet={onWallet} />
        )}
      </>
    )
  }
  if (isPosternError(stage.error, 'PriceTooHigh'))
    return <Problem error="The price has gone up, and nothing was paid." retry={() => location.reload()} />
  return (
    <>
      <Problem error={stage.error} retry={() => run()} />
      {goods.takesSignIn && stage.chainId && (
        <SignIn seed={stage.seed} chainId={stage.chainId} onWallet={onWallet} />
      )}
    </>
  )
}
