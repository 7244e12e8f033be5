import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { conditionsIn } from '@postern/capabilities/access'
import { isPosternError, type PosternError } from '@postern/capabilities/errors'
import type { ConditionDescription, Entry } from '@postern/capabilities/reads'
import { type DID, isMap } from '@postern/capabilities/scalars'
import type { Delegation, Signer } from '@ucanto/interface'
import { linksOf } from '../delegation/chain.ts'
import { subjectsOf } from '../delegation/subjects.ts'
import { throwaway } from '../keys.ts'
import type { Session } from '../session.ts'
import type { Invoker } from '../transport/invoke.ts'
import { type Wallet, walletSigner } from '../wallet.ts'

type SignIn = NonNullable<ArgumentsOf<'content/fetch'>['signIn']>

/** One way to ask for a record's content: as whom, and with which wallet behind them. */
export interface Way extends Invoker {
  signIn?(): Promise<SignIn>
}

/** Whether a way is closed, so that another is worth a try. An outage is no answer. */
const isDenial = (error: unknown): error is PosternError =>
  isPosternError(error, 'AccessDenied', 'Unauthorized')

const SIGN_IN_MILLISECONDS = 60 * 60 * 1000

/** The wallet is asked when its word is first needed, and again only if a download outlasts that. */
function signInOf({ url, info }: Session, wallet: Wallet, holder: DID): () => Promise<SignIn> {
  let last: { signIn: SignIn; time: number } | undefined
  return async () => {
    if (last && Date.now() - last.time < SIGN_IN_MILLISECONDS / 2) return last.signIn
    const [{ signInMessage }, signer] = await Promise.all([
      import('@postern/capabilities/sign-in'),
      walletSigner(wallet),
    ])
    const time = Date.now()
    const expires = new Date(time + SIGN_IN_MILLISECONDS)
    const message = signInMessage({ address: signer.address, holder, service: { ...info, url }, expires })
    last = { signIn: { message, signature: await signer.signMessage(message) }, time }
    return last.signIn
  }
}

const asksForWallet = ({ wallet, of = [] }: ConditionDescription): boolean => wallet || of.some(asksForWallet)

/** The way as it is, and then with the wallet: a wallet is shown only where nothing less will do. */
function withAndWithout(session: Session, entry: Entry, way: Way, wallet: Wallet | undefined): Way[] {
  if (!wallet || !asksForWallet(entry.conditions)) return [way]
  return [way, { ...way, signIn: signInOf(session, wallet, way.with ?? way.issuer.did()) }]
}

export const isListed = ({ access }: Entry, did: DID): boolean =>
  conditionsIn(access).some(({ dids }: Record<string, unknown>) => Array.isArray(dids) && dids.includes(did))

const namesResource = (proof: Delegation, { resource }: Entry): boolean =>
  linksOf(proof).some(({ capabilities }) =>
    capabilities.some(({ nb }) => isMap(nb) && String(nb.resource).toLowerCase() === resource),
  )

/** Ways under the caller's own name, which is shown only for records that it has something to do with. */
export function namedWays(session: Session, entry: Entry, wallet?: Wallet): Way[] {
  const { signer: issuer, proofs } = session
  const counts = (did: DID) => did === entry.owner || isListed(entry, did)
  const delegated = proofs.flatMap((proof) =>
    subjectsOf(proof, ['content/fetch']).filter((did) => counts(did) || namesResource(proof, entry)),
  )
  return [...new Set([...[issuer.did()].filter(counts), ...delegated])].flatMap((subject) =>
    withAndWithout(session, entry, { issuer, with: subject, record: entry }, wallet),
  )
}

/**
 * Ways by delegations that name no record, as a holder's need not. Trying them shows the caller's name beside
 * a record that it may go on to buy, so only an agent with no seed does.
 */
export function guessedWays(session: Session, entry: Entry, wallet?: Wallet): Way[] {
  const { signer: issuer, proofs, keyring } = session
  const subjects = (keyring ? [] : proofs)
    .filter(({ capabilities }) =>
      capabilities.every(({ can, nb }) => can.startsWith('content/') && !(isMap(nb) && nb.resource)),
    )
    .flatMap((proof) => subjectsOf(proof, ['content/fetch']))
    .filter((did) => did !== entry.owner)
  return [...new Set(subjects)].flatMap((subject) =>
    withAndWithout(session, entry, { issuer, with: subject, record: entry }, wallet),
  )
}

/** Ways under a key that is used for nothing else. */
export const strangerWays = async (session: Session, entry: Entry, wallet?: Wallet): Promise<Way[]> =>
  withAndWithout(session, entry, { issuer: await throwaway() }, wallet)

export const holderWays = (session: Session, entry: Entry, holder: Signer, wallet?: Wallet): Way[] =>
  withAndWithout(session, entry, { issuer: holder }, wallet)

/** What `ask` gives by the first open way, or else the last denial. */
export async function firstOpen<T>(
  ways: Way[],
  ask: (way: Way) => Promise<T>,
): Promise<{ opened?: T; denial?: PosternError }> {
  let denial: PosternError | undefined
  for (const way of ways) {
    try {
      return { opened: await ask(way) }
    } catch (error) {
      if (!isDenial(error)) throw error
      denial = error
    }
  }
  return { denial }
}
