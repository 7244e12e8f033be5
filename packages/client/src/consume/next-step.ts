// How a record opens. Every rule about which key and which wallet the service may see is in this file, and it
// does no I/O: `open.ts` carries the steps out.

/** `fetch` never pays and claims only to keep a wallet hidden, `purchase` only pays, and `buy` does whatever it takes. */
export type Goal = 'fetch' | 'purchase' | 'buy'

/** What is known of the seed's purchase of the record. */
export type PurchaseState =
  /** The caller has no seed, and so no purchase. */
  | 'noSeed'
  /** The journal has none. */
  | 'notInJournal'
  /** Nor was the record's group searched, as it is too large. */
  | 'unsearched'
  /** Nor was one found in the record's group. */
  | 'notInGroup'
  /** The service too knows of none that is paid, or that waiting could settle. */
  | 'unpaid'
  | 'pending'
  /** Paid while this journal looked on, and not claimed since. */
  | 'unclaimed'
  /** Paid somewhere else. Only showing the holder key can tell whether it was claimed there. */
  | 'restored'
  | 'claimed'
  /** Claimed in this very call, so that claiming again would mend nothing. */
  | 'justClaimed'

/** Whom a fetch shows to the service. */
export type Key =
  /** A key that is used for nothing else. */
  | 'throwaway'
  /** The caller's DID. */
  | 'own'
  /** The caller's DID, under delegations that have to do with this record. */
  | 'delegated'
  /** The caller's DID, under delegations that name no record. */
  | 'unpinned'
  /** The key that the purchase is claimed for. */
  | 'holder'
  /** The caller's DID, under a delegation from the holder key. */
  | 'holder+own'

/** A key, alone or with the wallet that signs in. */
export type Shown = Key | `${Key}+wallet` | 'throwaway+payer'

export interface Refusal {
  /** The service named a claimed purchase among what is lacking. */
  lacksClaim: boolean
  paymentWouldOpen: boolean
}

export interface State {
  goal: Goal
  purchase: PurchaseState
  record: {
    /** What can open the wanted content: nothing is needed, or a claim, or other conditions, or a mix. */
    opensBy: 'anyone' | 'payment' | 'paymentAndConditions' | 'paymentOrConditions' | 'conditions'
    /** `withdrawn`: removed, or with nowhere to pay. `closed`: not for sale for any other reason. */
    sale: 'open' | 'closed' | 'withdrawn'
  }
  caller: {
    /** What the record says of the caller's DID. */
    role: 'owner' | 'listed' | 'stranger'
    delegated: boolean
    unpinned: boolean
    /** A wallet was offered, and the record asks for one. */
    signIn: boolean
    /** A minimum anonymity was asked for. */
    waitsForCrowd: boolean
  }
  /** The wallet that would pay has bought the record through x402. */
  boughtByPayer?: boolean
  /** A payment is recorded and may yet be mined, though nobody waits for it. */
  isPaying?: boolean
  /** The caller's tickets for the record. Absent if no pass covers it. */
  tickets?: 'unsearched' | 'ready' | 'none'
  /** The fetches that were denied so far. */
  denied: Partial<Record<Shown, Refusal>>
}

export type Step =
  /** Looks for the seed's commitment in the group's public pages. */
  | { do: 'searchGroup' }
  /** Looks for the caller's tickets, and for one that opened the record, in the public pages of its passes. */
  | { do: 'searchPasses' }
  /** Shows the holder's DID beside a one-time key, or beside the caller's DID under a delegation from that key. */
  | { do: 'redeem'; key: 'ticket' | 'ticket+own'; wallet?: 'signIn' }
  /** Both show the commitment. The second waits for the payment. */
  | { do: 'askStatus' | 'awaitPayment'; key: 'throwaway' }
  | { do: 'pay'; key: 'throwaway'; wallet: 'payer' }
  | { do: 'claim'; key: 'holder' }
  | { do: 'fetch'; key: Key; wallet?: 'signIn' }
  /** The wallet is never shown beside any other key. */
  | { do: 'fetch'; key: 'throwaway'; wallet: 'payer' }
  | { do: 'finish' }
  | { do: 'refuse'; because: 'noTickets' | 'pending' | 'unclaimed' | 'notForSale' }
  | { do: 'refuse'; because: 'denied'; shown: Shown }

export type Fetch = Extract<Step, { do: 'fetch' }>
export type Redeem = Extract<Step, { do: 'redeem' }>

export const shownBy = ({ key, wallet }: Fetch): Shown =>
  wallet === 'payer' ? 'throwaway+payer' : wallet ? `${key}+wallet` : key

export const nextStep = (state: State): Step => (state.goal === 'fetch' ? toFetch(state) : toBuy(state))

/** Whether a fetch that opened shows a restored purchase to be claimed. It does not where less would have done. */
export const revealsClaim = (state: State, { key }: Fetch): boolean =>
  state.purchase === 'restored' && (key === 'holder' || key === 'holder+own') && needsClaim(state)

function toFetch(state: State): Step {
  const { purchase, record, denied } = state
  if (record.opensBy === 'anyone') return untried(state, bare('throwaway')) ?? refusal(state)
  const first = untried(state, isClaimed(state) && bare('holder'), ...withoutWallet(state))
  if (first) return first
  if (purchase === 'notInJournal') return { do: 'searchGroup' }
  if (state.tickets === 'unsearched' && !isPaid(state)) return { do: 'searchPasses' }
  const next = untried(
    state,
    purchase === 'restored' && bare('holder'),
    asPayer(state),
    ...withWallet(state),
    ...besideHolder(state),
    state.caller.unpinned && bare('unpinned'),
    state.caller.unpinned && signedIn(state, 'unpinned'),
  )
  // The holder key was seen a moment ago, so a wallet now would be tied to it by time. The claim opens without one.
  if (next?.wallet && purchase === 'restored' && denied.holder?.paymentWouldOpen)
    return { do: 'claim', key: 'holder' }
  if (next) return next

  const claimWouldHelp = paymentWouldOpen(state) || (needsClaim(state) && denied.throwaway?.lacksClaim)
  const isUnclaimed = purchase === 'unclaimed' || (purchase === 'restored' && denied.holder?.lacksClaim)
  if (claimWouldHelp && isUnclaimed) return { do: 'refuse', because: 'unclaimed' }
  if (purchase === 'pending' && paymentWouldOpen(state)) return { do: 'refuse', because: 'pending' }
  return refusal(state)
}

function toBuy(state: State): Step {
  const { goal, purchase, record } = state
  if (purchase === 'notInJournal') return { do: 'searchGroup' }
  if (purchase === 'pending') return { do: 'awaitPayment', key: 'throwaway' }
  if (goal === 'purchase' && (isPaid(state) || record.opensBy === 'anyone')) return { do: 'finish' }
  if (record.opensBy === 'anyone') return toFetch(state)
  return isPaid(state) ? toClaim(state) : toPay(state)
}

/** A ticket goes before money. Both are the last resort, and are spent only where they would open the record. */
function toPay(state: State): Step {
  const { purchase, record, tickets } = state
  if (tickets === 'unsearched') return { do: 'searchPasses' }
  const asksStranger = record.opensBy !== 'payment'
  const free = withoutWallet(state).filter((step) => asksStranger || (step && step.key !== 'throwaway'))
  const fetch = untried(state, ...free, asPayer(state), ...withWallet(state))
  if (fetch) return fetch
  if (state.boughtByPayer) return { do: 'refuse', because: 'denied', shown: 'throwaway+payer' }
  if (purchase === 'unsearched' || (purchase === 'notInGroup' && tickets !== 'ready'))
    return { do: 'askStatus', key: 'throwaway' }

  if (record.sale === 'withdrawn') return { do: 'refuse', because: 'notForSale' }
  if (asksStranger && !paymentWouldOpen(state)) return refusal(state)
  if (record.sale === 'closed') return { do: 'refuse', because: 'notForSale' }
  if (tickets === 'ready' && !state.isPaying) return toRedeem(state)
  if (purchase === 'noSeed') return { do: 'refuse', because: 'noTickets' }
  return { do: 'pay', key: 'throwaway', wallet: 'payer' }
}

/** A redemption shows the least that a payment would open the record with, as the fetches that follow it must. */
function toRedeem({ denied }: State): Redeem {
  const shown = AS_BUYER.find((shown) => denied[shown]?.paymentWouldOpen) ?? 'throwaway'
  const key = shown.startsWith('own') ? 'ticket+own' : 'ticket'
  return shown.endsWith('+wallet') ? { do: 'redeem', key, wallet: 'signIn' } : { do: 'redeem', key }
}

/** A holder key that appeared between a payment and its claim would be tied to that payment by time. */
function toClaim(state: State): Step {
  const { purchase, caller, denied } = state
  const mustClaim =
    purchase === 'unclaimed' ||
    (purchase === 'restored' && (caller.waitsForCrowd || denied.holder)) ||
    (purchase === 'claimed' && denied.holder?.paymentWouldOpen)
  if (mustClaim) return { do: 'claim', key: 'holder' }
  return untried(state, bare('holder')) ?? toFetch(state)
}

/** A fetch that is worth making, or `false`. */
type Candidate = Fetch | false

const untried = ({ denied }: State, ...candidates: Candidate[]): Fetch | undefined =>
  candidates.find((step): step is Fetch => step && !denied[shownBy(step)])

const bare = (key: Key): Fetch => ({ do: 'fetch', key })
const signedIn = ({ caller }: State, key: Key): Candidate =>
  caller.signIn && { do: 'fetch', key, wallet: 'signIn' }

/** A purchase of the seed's own opens the record with no wallet shown, so it goes first. */
const asPayer = (state: State): Candidate =>
  Boolean(state.boughtByPayer) && !isPaid(state) && { do: 'fetch', key: 'throwaway', wallet: 'payer' }

const isClaimed = ({ purchase }: State) => purchase === 'claimed' || purchase === 'justClaimed'
const isPaid = (state: State) =>
  isClaimed(state) || state.purchase === 'unclaimed' || state.purchase === 'restored'
const needsClaim = ({ record }: State) =>
  record.opensBy === 'payment' || record.opensBy === 'paymentAndConditions'

/** The caller's DID is shown only for records that it has something to do with. */
const withoutWallet = ({ caller, denied }: State): Candidate[] => [
  caller.role !== 'stranger' && bare('own'),
  caller.delegated && bare('delegated'),
  !denied.holder && bare('throwaway'),
]

/** A wallet is shown only where nothing less will do, and by a buyer only where it could open without the claim. */
function withWallet(state: State): Candidate[] {
  const isWorthIt = !(isPaid(state) && needsClaim(state))
  return [
    isWorthIt && signedIn(state, 'throwaway'),
    isWorthIt && state.caller.role === 'listed' && signedIn(state, 'own'),
    state.caller.delegated && signedIn(state, 'delegated'),
  ]
}

/**
 * A name beside the holder key ties the purchase's fetches to it for good. So it goes there only once the claim
 * is made, and only if it was, or would be, denied for lack of that claim.
 */
function besideHolder(state: State): Candidate[] {
  const { purchase, record, caller, denied } = state
  // Only where a claim is needed does a denial that is silent about it show that there is one.
  const hasClaim =
    isClaimed(state) || (purchase === 'restored' && needsClaim(state) && denied.holder?.lacksClaim === false)
  // A record that takes no payment today may still open by the terms that it was sold under.
  const needsBoth = (alone: Shown) =>
    hasClaim && (record.opensBy !== 'paymentOrConditions' || denied[alone]?.paymentWouldOpen === true)
  const isListed = caller.role === 'listed'
  return [
    isListed && needsBoth('own') && bare('holder+own'),
    needsBoth('throwaway+wallet') && signedIn(state, 'holder'),
    isListed && needsBoth('own+wallet') && signedIn(state, 'holder+own'),
  ]
}

/** What a holder key can be joined by. A delegation's denial tells nothing of what this seed's payment would do. */
const AS_BUYER: Shown[] = ['throwaway', 'throwaway+wallet', 'own', 'own+wallet']

const paymentWouldOpen = ({ denied }: State) => AS_BUYER.some((shown) => denied[shown]?.paymentWouldOpen)

/** The denial that says most comes first. */
const TELLING: Key[] = ['holder+own', 'holder', 'delegated', 'own', 'throwaway']

function refusal({ goal, denied }: State): Step {
  const keys = TELLING.filter((key) => goal === 'fetch' || key !== 'delegated')
  const shown = keys.flatMap((key): Shown[] => [`${key}+wallet`, key]).find((shown) => denied[shown])
  return { do: 'refuse', because: 'denied', shown: shown ?? 'throwaway' }
}
