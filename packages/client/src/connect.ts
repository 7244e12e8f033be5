import { createKeyedMutex } from '@postern/capabilities/mutex'
import { parse } from '@postern/capabilities/parse'
import { Count, type DID, Did } from '@postern/capabilities/scalars'
import type { Delegation, Signer } from '@ucanto/interface'
import * as z from 'zod'
import { type Client, clientOf } from './client.ts'
import { readDelegation } from './delegation/codec.ts'
import { type Journal, memoryJournal } from './journal.ts'
import { keyringOf, signerOf, throwaway } from './keys.ts'
import { Facts, memoryPassStore, type PassStore } from './passes/store.ts'
import type { PayoutStore } from './payout/store.ts'
import { checkPin, type Pin } from './pin.ts'
import type { ProvingKeys } from './prover.ts'
import { defaultFetch } from './transport/default-fetch.ts'
import { type Http, serviceUrl } from './transport/http.ts'
import { read } from './transport/read.ts'
import type { Wallet } from './wallet.ts'

export interface ConnectOptions {
  /** The service's URL. */
  service: string | URL
  /** The phrase behind the DID, the wallet and every purchase. Buying needs it. */
  seed?: string
  /** An agent's key, which signs in place of the seed's. */
  key?: string | Signer
  /** Delegations to this client: as they are, as strings, or as the bytes of files. */
  proofs?: (Delegation | string | Uint8Array)[]
  /** Whom to act for. By default whoever the proofs speak for, or else oneself. */
  publisher?: DID
  /** `client.pin` from the first use. A service that differs from it is refused. */
  pin?: Pin
  /** Where purchases are remembered. By default in memory. */
  journal?: Journal
  /** Where passes and tickets are remembered. By default in memory. */
  passStore?: PassStore
  /** Strings from `passes.give`. With them a client needs no seed to open records. */
  tickets?: string[]
  /** Whether to prove the next ticket while idle, as by default. It keeps no process alive, but does take the CPU. */
  proveAhead?: boolean
  /** Where the newest signed payout address of each publisher is remembered. By default in memory. */
  payouts?: PayoutStore
  /** Pays in place of the seed's wallet, and is the default payout address. */
  wallet?: Wallet
  /** The chain's RPC. With it, the service is not believed that a payment failed. `verify`, `settle` and `audit` need it. */
  rpcUrl?: string
  /** By default the pair that ships with the package. */
  provingKeys?: ProvingKeys
  /** Ends every call of this client. */
  signal?: AbortSignal
  /** How many milliseconds of silence end a request. 30,000 by default. */
  timeout?: number
  /** How often a request is repeated after an outage. 4 by default. */
  retries?: number
  /** Makes every request to the service, to storage and to `rpcUrl`. */
  fetch?: typeof fetch
}

const Settings = z.object({
  timeout: z
    .number()
    .positive()
    .max(24 * 60 * 60 * 1000)
    .default(30_000),
  retries: Count.default(4),
  publisher: Did.optional(),
  tickets: z.array(z.string()).default([]),
  proveAhead: z.boolean().default(true),
  proofs: z.array(z.custom<Delegation | string | Uint8Array>()).default([]),
})

/**
 * Connects to a service. With neither seed nor key, the client can search and fetch what is free.
 * @example const client = await connect({ service: 'https://data.example', seed })
 */
export async function connect(options: ConnectOptions): Promise<Client> {
  const {
    timeout,
    retries,
    publisher,
    proofs: given,
    tickets,
    proveAhead,
  } = parse(Settings, options, 'the options', 'InvalidConfiguration')
  const { seed, key, pin, journal = memoryJournal(), wallet, rpcUrl, provingKeys, signal } = options
  const http: Http = {
    url: serviceUrl(options.service),
    fetch: options.fetch ?? defaultFetch,
    timeout,
    retries,
    signal,
  }
  const keyring = seed === undefined ? undefined : await keyringOf(seed)
  const signer = key === undefined ? keyring?.signer : await signerOf({ key })
  const proofs = await Promise.all(
    given.map((proof) => (proof instanceof Object && 'cid' in proof ? proof : readDelegation(proof))),
  )
  const info = await read(http, 'service', {})
  if (pin) checkPin(info, pin)
  return clientOf({
    ...http,
    info,
    signer: signer ?? (await throwaway()),
    anonymous: !signer,
    proofs,
    publisher,
    keyring,
    journal,
    passes: {
      facts: new Facts(options.passStore ?? memoryPassStore()),
      unread: tickets,
      proveAhead,
      signal,
      prepared: new Map(),
      timers: new Map(),
      derived: new Map(),
    },
    payouts: options.payouts ?? new Map(),
    wallet,
    rpcUrl,
    provingKeys,
    withLock: createKeyedMutex(),
    revocations: new Map(),
  })
}
