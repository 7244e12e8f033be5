import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { conditionsIn } from '@postern/capabilities/access'
import type { Entry } from '@postern/capabilities/answers'
import { type DID, isMap } from '@postern/capabilities/scalars'
import type { LIST_PURCHASES } from '@postern/capabilities/sign-in'
import type { Delegation, Signer } from '@ucanto/interface'
import { linksOf } from '../delegation/chain.ts'
import { createDelegation } from '../delegation/create.ts'
import { subjectsOf } from '../delegation/subjects.ts'
import { isOwned } from '../journal.ts'
import { signerOf, throwaway } from '../keys.ts'
import { keyringIn, type Session } from '../session.ts'
import type { Invoker } from '../transport/invoke.ts'
import { type Wallet, walletSigner } from '../wallet.ts'
import type { Key } from './next-step.ts'

type SignIn = NonNullable<ArgumentsOf<'content/fetch'>['signIn']>

/** As whom content is asked for, and with which wallet behind them. */
export interface Credential extends Invoker {
  /** Delegations to use in place of the session's. */
  proofs?(): Promise<Delegation[]>
  signIn?(): Promise<SignIn>
}

const HOUR = 60 * 60 * 1000

/** The wallet is asked when its word is first needed, and again only if a download outlasts that. */
export function signInOf(
  { url, info }: Session,
  wallet: Wallet,
  holder: DID,
  purpose?: typeof LIST_PURCHASES,
): () => Promise<SignIn> {
  let last: { signIn: SignIn; time: number } | undefined
  return async () => {
    if (last && Date.now() - last.time < HOUR / 2) return last.signIn
    const [{ signInMessage }, signer] = await Promise.all([
      import('@postern/capabilities/sign-in'),
      walletSigner(wallet),
    ])
    const time = Date.now()
    const expires = new Date(time + HOUR)
    // The service would refuse the domain of any other page, while some wallets do sign for the service's.
    const page = (globalThis as { location?: { origin: string } }).location?.origin
    const origin = [new URL(url).origin, ...(info.signInOrigins ?? [])].find((origin) => origin === page)
    const message = signInMessage({
      address: signer.address,
      holder,
      service: { ...info, url },
      expires,
      origin,
      purpose,
    })
    last = { signIn: { message, signature: await signer.signMessage(message) }, time }
    return last.signIn
  }
}

export const isListed = ({ access }: Entry, did: DID): boolean =>
  conditionsIn(access).some(({ dids }: Record<string, unknown>) => Array.isArray(dids) && dids.includes(did))

const namesResource = (proof: Delegation, { resource }: Entry): boolean =>
  linksOf(proof).some(({ capabilities }) =>
    capabilities.some(({ nb }) => isMap(nb) && String(nb.resource).toLowerCase() === resource),
  )

/** Those whose delegations have to do with the record: its publisher, a listed DID, or whoever named it. */
export function delegators({ signer, proofs }: Session, entry: Entry): DID[] {
  const subjects = proofs.flatMap((proof) =>
    subjectsOf(proof, ['content/fetch']).filter(
      (did) => did === entry.owner || isListed(entry, did) || namesResource(proof, entry),
    ),
  )
  return [...new Set(subjects)].filter((did) => did !== signer.did())
}

/**
 * Those whose delegations name no record, as a holder's need not. Trying them shows the caller's name beside
 * a record that it may go on to buy, so only an agent with no seed has any.
 */
export function unpinnedDelegators({ proofs, keyring }: Session, entry: Entry): DID[] {
  const subjects = (keyring ? [] : proofs)
    .filter(({ capabilities }) =>
      capabilities.every(({ can, nb }) => can.startsWith('content/') && !(isMap(nb) && nb.resource)),
    )
    .flatMap((proof) => subjectsOf(proof, ['content/fetch']))
  return [...new Set(subjects)].filter((did) => did !== entry.owner)
}

/** A holder or ticket key lends its right to the caller's DID, which a list can name as it cannot name that key. */
export function onLoan({ signer }: Session, entry: Entry, holder: Signer, can = 'content/fetch'): Credential {
  const lend = () =>
    createDelegation(
      { signer: holder, proofs: [] },
      {
        to: signer.did(),
        can: [can],
        pins: { resource: entry.resource },
        expires: new Date(Date.now() + HOUR),
      },
    )
  return { issuer: signer, with: holder.did(), record: entry, proofs: async () => [await lend()] }
}

/** The seed's key for the record, unless it is a given ticket that opened it. */
async function holderOf(session: Session, { resource, passes }: Entry): Promise<Signer> {
  const key = passes && (await session.passes.facts.get('opened', resource))?.key
  if (key && !isOwned(await session.journal.get(resource))) return signerOf({ key })
  return (await keyringIn(session).purchase(session.info.did, resource)).holder
}

/** The credentials that show `key`, and `wallet` if one is given. Delegations can make them several. */
export async function credentialsFor(
  session: Session,
  entry: Entry,
  key: Key,
  wallet?: Wallet,
): Promise<Credential[]> {
  const actingFor = (subject: DID) => ({ issuer: session.signer, with: subject, record: entry })
  const holder = () => holderOf(session, entry)
  const byKey: Record<Key, () => Promise<Credential[]>> = {
    throwaway: async () => [{ issuer: await throwaway() }],
    own: async () => [{ issuer: session.signer }],
    delegated: async () => delegators(session, entry).map(actingFor),
    unpinned: async () => unpinnedDelegators(session, entry).map(actingFor),
    holder: async () => [{ issuer: await holder() }],
    'holder+own': async () => [onLoan(session, entry, await holder())],
  }
  return (await byKey[key]()).map((credential) => ({
    ...credential,
    signIn: wallet && signInOf(session, wallet, credential.with ?? credential.issuer.did()),
  }))
}
