import { parse } from '@postern/capabilities/parse'
import { type DID, Did } from '@postern/capabilities/scalars'
import type { Client, ConnectOptions, Journal } from '@postern/client'
import { connect } from '@postern/client/connect'
import { signerOf } from '@postern/client/keys'
import type { Front } from './front.ts'
import { heldProofs, type Profile, readProfile, secretOf, seeded, serviceOf } from './profile.ts'

export interface Session extends Profile {
  client: Client
  service: string
  journal?: Journal
}

interface SessionOptions {
  /** What the command cannot do without: a `signer` is a seed or an agent's key. */
  needs?: 'signer' | 'seed'
  /** The value of --publisher. */
  publisher?: string
  rpcUrl?: string
  fetch?: typeof fetch
}

/** The one way in which a front connects. */
export const connectFrom = ({ io }: Front, options: ConnectOptions): Promise<Client> =>
  connect({ signal: io.signal, ...options })

/** Whom --publisher names. */
export async function publisherOf(profile: Profile, publisher: string | undefined): Promise<DID | undefined> {
  if (publisher === 'me') return (await signerOf(secretOf(profile))).did()
  return parse(Did.optional(), publisher, '--publisher')
}

/** Connects as whoever runs the command. The first use of a service from a home with a seed pins it. */
export async function openSession(front: Front, options: SessionOptions = {}): Promise<Session> {
  const profile = await readProfile(front)
  const { home, seed, key } = profile
  if (options.needs === 'seed' || (options.needs && !key)) seeded(profile)
  const service = await serviceOf(front, profile)
  const pin = await home?.pin(service)
  const journal = seed ? home?.journal(() => client.pin) : undefined
  const client: Client = await connectFrom(front, {
    service,
    seed,
    key,
    pin,
    proofs: await heldProofs(front, profile),
    publisher: await publisherOf(profile, options.publisher),
    journal,
    rpcUrl: options.rpcUrl || front.io.env.POSTERN_RPC_URL || undefined,
    fetch: options.fetch,
  })
  // Another process may have pinned first, and then its pin is the one that holds.
  if (home && seed && !pin && !(await home.setPin(service, client.pin))) return openSession(front, options)
  return { ...profile, client, service, journal }
}

/** The client for a command that acts as a publisher. It says so when that is someone else. */
export async function openPublisher(front: Front, { publisher }: { publisher?: string }): Promise<Client> {
  const { client } = await openSession(front, { needs: 'signer', publisher })
  const actsFor = client.account.publisher()
  if (actsFor !== client.did && !publisher) front.note(`Acting for ${actsFor}, under a delegation.`)
  return client
}
