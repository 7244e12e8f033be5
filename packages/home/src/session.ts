import { parse } from '@postern/capabilities/parse'
import { type DID, Did } from '@postern/capabilities/scalars'
import type { Client, ConnectOptions, Journal } from '@postern/client'
import { connect } from '@postern/client/connect'
import { signerOf } from '@postern/client/keys'
import type { ChainAccess } from '@postern/client/registry/chain'
import { defaultFetch } from '@postern/client/transport/default-fetch'
import type { Front } from './front.ts'
import { passStoreIn, ticketsInEnvironment, wasGivenTickets } from './passes.ts'
import { heldProofs, type Profile, readProfile, secretOf, seeded, serviceOf } from './profile.ts'

export interface Session extends Profile {
  client: Client
  service: string
  journal?: Journal
  chainAccess: ChainAccess
}

interface SessionOptions {
  /** What the command cannot do without: a `signer` is a seed or an agent's key, and a `buyer` a seed or given tickets. */
  needs?: 'signer' | 'seed' | 'buyer'
  /** For a process that lives on. */
  proveAhead?: boolean
  /** The value of --publisher. */
  publisher?: string
  rpcUrl?: string
  fetch?: typeof fetch
}

/** What makes a front's requests: through the proxy, if the environment names one. */
export async function fetchOf({ io: { env } }: Front): Promise<typeof fetch> {
  const proxied = /^(https?|all)_proxy$/i
  if (!Object.keys(env).some((name) => proxied.test(name) && env[name])) return defaultFetch
  return (await import('./proxy/fetch.ts')).createProxyFetch(env)
}

/** The one way in which a front connects. */
export const connectFrom = async (front: Front, options: ConnectOptions): Promise<Client> =>
  connect({ signal: front.io.signal, ...options, fetch: options.fetch ?? (await fetchOf(front)) })

/** Whom --publisher names. */
export async function publisherOf(profile: Profile, publisher: string | undefined): Promise<DID | undefined> {
  if (publisher === 'me') return (await signerOf(secretOf(profile))).did()
  return parse(Did.optional(), publisher, '--publisher')
}

/** Connects as whoever runs the command. The first use of a service from a home with a seed pins it. */
export async function openSession(front: Front, options: SessionOptions = {}): Promise<Session> {
  const profile = await readProfile(front)
  const { home, seed, key } = profile
  const { needs, proveAhead = false } = options
  const canDoWithout =
    needs === 'buyer' ? !seed && (await wasGivenTickets(front, profile)) : needs === 'signer' && key
  if (needs && !canDoWithout) seeded(profile)
  const service = await serviceOf(front, profile)
  const pin = await home?.pin(service)
  const journal = seed ? home?.journal(() => client.pin) : undefined
  const tickets = ticketsInEnvironment(front)
  // An agent that has only its tickets leaves nothing on the disk.
  const passStore = home && (seed || tickets.length === 0) ? passStoreIn(home, () => client.pin) : undefined
  const rpcUrl = options.rpcUrl || front.io.env.POSTERN_RPC_URL || undefined
  const fetch = options.fetch ?? (await fetchOf(front))
  const client: Client = await connectFrom(front, {
    service,
    seed,
    key,
    pin,
    proofs: await heldProofs(front, profile),
    publisher: await publisherOf(profile, options.publisher),
    journal,
    passStore,
    tickets,
    proveAhead,
    payouts: seed ? home?.payouts(() => client.pin) : undefined,
    rpcUrl,
    fetch,
  })
  // Another process may have pinned first, and then its pin is the one that holds.
  if (home && seed && !pin && !(await home.setPin(service, client.pin))) return openSession(front, options)
  // A service may get its Registry after it was pinned, and that is then pinned at first sight too.
  if (home && pin && !pin.registry && client.pin.registry)
    await home.setPin(service, client.pin, { renew: true })
  const chainAccess = { rpcUrl, fetch, info: client.info, signal: front.io.signal }
  return { ...profile, client, service, journal, chainAccess }
}

/** The client for a command that acts as a publisher. It says so when that is someone else. */
export async function openPublisher(
  front: Front,
  { publisher, rpcUrl }: Pick<SessionOptions, 'publisher' | 'rpcUrl'>,
): Promise<Client> {
  const { client } = await openSession(front, { needs: 'signer', publisher, rpcUrl })
  const actsFor = client.account.publisher()
  if (actsFor !== client.did && !publisher) front.note(`Acting for ${actsFor}, under a delegation.`)
  return client
}
