import type { ServiceInfo } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import type { createKeyedMutex } from '@postern/capabilities/mutex'
import type { DID } from '@postern/capabilities/scalars'
import type { Delegation, Signer } from '@ucanto/interface'
import type { Journal } from './journal.ts'
import type { Keyring } from './keys.ts'
import type { PassState } from './passes/store.ts'
import type { PayoutStore } from './payout/store.ts'
import type { ProvingKeys } from './prover.ts'
import type { Http } from './transport/http.ts'
import type { Wallet } from './wallet.ts'

/** A key, and what others have delegated to it. */
export interface Authority {
  signer: Signer
  proofs: Delegation[]
  /** Whom to act for, if the caller said. */
  publisher?: DID
  /** The id of each `revokeAll` that was made here, by its issuer and audience. */
  revocations?: Map<string, string>
}

/** All that `connect` settles, and that every call needs. */
export interface Session extends Http, Authority {
  info: ServiceInfo
  revocations: Map<string, string>
  /** Whether `signer` is a throwaway key, because the caller gave neither seed nor key. */
  anonymous: boolean
  keyring?: Keyring
  journal: Journal
  passes: PassState
  payouts: PayoutStore
  wallet?: Wallet
  rpcUrl?: string
  provingKeys?: ProvingKeys
  /** Purchases of one resource wait for each other. */
  withLock: ReturnType<typeof createKeyedMutex>
}

export interface Abortable {
  signal?: AbortSignal
}

/** The session for one call, which either signal ends. */
export const during = (session: Session, { signal }: Abortable): Session =>
  signal
    ? { ...session, signal: session.signal ? AbortSignal.any([session.signal, signal]) : signal }
    : session

/** Only a service of the first release does not say that it takes `possession`. */
export const isFirstRelease = ({ info }: Session): boolean => !info.possession

export function keyringIn({ keyring }: Session): Keyring {
  if (keyring) return keyring
  throw new PosternError(
    'InvalidConfiguration',
    'Buying needs a seed, since that is what restores a purchase. Connect with one.',
  )
}

export function requireSigner({ anonymous }: Session, what: string): void {
  if (anonymous)
    throw new PosternError('InvalidConfiguration', `${what} needs a seed or a key. Connect with one.`)
}
