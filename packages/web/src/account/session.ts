import { PosternError } from '@postern/capabilities/errors'
import { type Client, connect, createSeed } from '@postern/client'
import { keyringOf } from '@postern/client/keys'
import { type Kept, keptFor } from './kept.ts'
import { type Identity, identities, pins } from './store.ts'

export interface Session {
  client: Client
  identity: Identity
  kept: Kept
}

function requireSecureContext(): void {
  if (!isSecureContext)
    throw new PosternError(
      'InvalidConfiguration',
      'A browser keeps keys only over HTTPS. Open the shop by https://.',
    )
}

/** A client with no seed, of the pinned service. The first one pins it. */
export async function openAnonymous(): Promise<Client> {
  requireSecureContext()
  const client = await connect({ service: location.origin, pin: await pins.get('') })
  await pins.add('', client.pin)
  return client
}

async function open({ seed, did }: Identity): Promise<Omit<Session, 'identity'>> {
  const pin = (await pins.get('')) ?? (await openAnonymous()).pin
  const kept = keptFor(did, pin)
  const client = await connect({
    service: location.origin,
    seed,
    pin,
    journal: { get: kept.purchases.get, set: (purchase) => kept.purchases.set(purchase.resource, purchase) },
    passStore: kept.passes,
    payouts: kept.payouts,
    // An idle tab would keep asking for a pass's group, and so show that it holds the pass.
    proveAhead: false,
  })
  return { client, kept }
}

let last: { did: string; opened: Omit<Session, 'identity'> } | undefined

/** The session of the seed that is stored at this moment, which another tab may have changed. */
export async function openSession(): Promise<Session | undefined> {
  const identity = await identities.get('')
  if (!identity) return undefined
  if (last?.did !== identity.did) last = { did: identity.did, opened: await open(identity) }
  return { ...last.opened, identity }
}

async function keep(phrase: string, isWrittenDown: boolean): Promise<{ stored: Identity; did: string }> {
  requireSecureContext()
  const { seed, signer } = await keyringOf(phrase)
  // A phrase that was never confirmed has had no money, so one that the user holds may take its place.
  await identities.change('', (current) =>
    current && (current.isWrittenDown || !isWrittenDown)
      ? current
      : { seed, did: signer.did(), isWrittenDown },
  )
  // Without this a browser that is short of room may clear the store.
  void navigator.storage?.persist?.()
  return { stored: (await identities.get('')) as Identity, did: signer.did() }
}

/** Makes a seed, unless another tab was first. It gives the one that is stored. */
export const createIdentity = async (): Promise<Identity> => (await keep(createSeed(), false)).stored

const otherSeed = () =>
  new PosternError(
    'InvalidConfiguration',
    'This browser holds another phrase, and nothing was changed. Remove that one on the Wallet page first.',
  )

export async function restoreIdentity(phrase: string): Promise<void> {
  const { stored, did } = await keep(phrase, true)
  if (stored.did !== did) throw otherSeed()
}

export const markWrittenDown = ({ did }: Identity): Promise<void> =>
  identities.change('', (current) => {
    if (current?.did !== did) throw otherSeed()
    return { ...current, isWrittenDown: true }
  })
