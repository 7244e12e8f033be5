import { describe, expect, test } from 'vitest'
import { nextStep, shownBy } from './next-step.ts'
import { purchaseState } from './state.ts'

const PAY = { lacksClaim: true, paymentWouldOpen: true }
const PAY_AND_MORE = { lacksClaim: true, paymentWouldOpen: false }
const OTHER = { lacksClaim: false, paymentWouldOpen: false }

const stateOf = (goal, purchase, opensBy, { sale = 'open', boughtByPayer, tickets, ...caller } = {}) => ({
  goal,
  purchase,
  record: { opensBy, sale },
  boughtByPayer,
  tickets,
  caller: {
    role: 'stranger',
    delegated: false,
    unpinned: false,
    signIn: false,
    waitsForCrowd: false,
    ...caller,
  },
  denied: {},
})

const LEADS_TO = {
  searchGroup: 'notInGroup',
  askStatus: 'unpaid',
  awaitPayment: 'unclaimed',
  pay: 'unclaimed',
  claim: 'justClaimed',
  redeem: 'justClaimed',
}

/** The steps from `start` on, each with the state that it was taken in. A fetch that `answer` does not deny opens. */
function walk(start, answer, leadsTo = LEADS_TO) {
  const taken = []
  for (let state = start; taken.length < 30; ) {
    const step = nextStep(state)
    taken.push({ step, state })
    const refusal = step.do === 'fetch' && answer(shownBy(step), state)
    if (refusal) state = { ...state, denied: { ...state.denied, [shownBy(step)]: refusal } }
    else if (step.do === 'claim')
      state = { ...state, purchase: leadsTo.claim, denied: { ...state.denied, holder: undefined } }
    else if (step.do === 'searchPasses') state = { ...state, tickets: 'none' }
    else if (leadsTo[step.do]) state = { ...state, purchase: leadsTo[step.do] }
    else return taken
  }
  throw new Error('The steps do not end.')
}

const written = ({ step }) => Object.values(step).join(' ')
const [signIn, listed] = [{ signIn: true }, { role: 'listed' }]
const [covered, ready] = [{ tickets: 'unsearched' }, { tickets: 'ready' }]
const PAYING = 'searchGroup, askStatus throwaway, pay throwaway payer'

// A step is written as what it does, the key that it shows, and the wallet that it shows.
// biome-ignore format: a table
test.each([
  ['a first purchase', ['buy', 'notInJournal', 'payment'], {}, `${PAYING}, claim holder, fetch holder`],
  ['a covered record, with no ticket', ['buy', 'notInGroup', 'payment', covered], {}, 'searchPasses, askStatus throwaway, pay throwaway payer, claim holder, fetch holder'],
  ['a ticket', ['buy', 'notInJournal', 'payment', ready], {}, 'searchGroup, redeem ticket, fetch holder'],
  ['a ticket, where the group was too large to search', ['buy', 'unsearched', 'payment', ready], {}, 'askStatus throwaway, redeem ticket, fetch holder'],
  ['a ticket for a record that is paid for', ['buy', 'unclaimed', 'payment', ready], {}, 'claim holder, fetch holder'],
  ['a ticket for a record that is open', ['buy', 'notInGroup', 'paymentOrConditions', ready], {}, 'fetch throwaway'],
  ['a ticket that would not open', ['buy', 'notInGroup', 'paymentAndConditions', ready], { throwaway: PAY_AND_MORE }, 'fetch throwaway, refuse denied throwaway'],
  ['a ticket and a wallet', ['buy', 'notInGroup', 'paymentAndConditions', { ...ready, ...signIn }], { throwaway: PAY_AND_MORE, 'throwaway+wallet': PAY, holder: OTHER }, 'fetch throwaway, fetch throwaway signIn, redeem ticket signIn, fetch holder, fetch holder signIn'],
  ['no seed and no ticket', ['buy', 'noSeed', 'payment', covered], {}, 'searchPasses, refuse noTickets'],
  ['a fetch spends no ticket', ['fetch', 'notInGroup', 'payment', ready], { throwaway: PAY }, 'fetch throwaway, refuse denied throwaway'],
  ['paying alone', ['purchase', 'notInJournal', 'payment'], {}, `${PAYING}, finish`],
  ['a payment under way', ['buy', 'pending', 'payment'], {}, 'awaitPayment throwaway, claim holder, fetch holder'],
  ['an unclaimed purchase', ['buy', 'unclaimed', 'payment'], {}, 'claim holder, fetch holder'],
  ['a claimed purchase', ['buy', 'claimed', 'payment'], {}, 'fetch holder'],
  ['a restored purchase', ['buy', 'restored', 'payment'], {}, 'fetch holder'],
  ['a restored purchase that waits for a crowd', ['buy', 'restored', 'payment', { waitsForCrowd: true }], {}, 'claim holder, fetch holder'],
  ['a claim that the service lost', ['buy', 'claimed', 'payment'], { holder: PAY }, 'fetch holder, claim holder, fetch holder'],
  ['a public file', ['buy', 'claimed', 'anyone'], {}, 'fetch throwaway'],
  ['nothing private', ['purchase', 'notInGroup', 'anyone'], {}, 'finish'],
  ['its publisher', ['buy', 'notInGroup', 'payment', { role: 'owner' }], {}, 'fetch own'],
  ['a delegation that is used up', ['purchase', 'unpaid', 'payment', { delegated: true }], { delegated: PAY_AND_MORE }, 'fetch delegated, pay throwaway payer, finish'],
  ['a wallet that is not needed', ['buy', 'notInGroup', 'conditions', signIn], {}, 'fetch throwaway'],
  ['a wallet in place of money', ['buy', 'notInGroup', 'paymentOrConditions', signIn], { throwaway: PAY }, 'fetch throwaway, fetch throwaway signIn'],
  ['a wallet as well as money', ['buy', 'unpaid', 'paymentAndConditions', signIn], { throwaway: PAY_AND_MORE, 'throwaway+wallet': PAY, holder: OTHER }, 'fetch throwaway, fetch throwaway signIn, pay throwaway payer, claim holder, fetch holder, fetch holder signIn'],
  ['a listed DID as well as money', ['buy', 'unpaid', 'paymentAndConditions', listed], { own: PAY, throwaway: PAY_AND_MORE, holder: OTHER }, 'fetch own, fetch throwaway, pay throwaway payer, claim holder, fetch holder, fetch holder+own'],
  ['a listed DID that only lent its name', ['buy', 'unpaid', 'paymentAndConditions', { delegated: true }], { delegated: PAY, throwaway: PAY_AND_MORE }, 'fetch delegated, fetch throwaway, refuse denied throwaway'],
  ['a removed record', ['buy', 'unpaid', 'payment', { sale: 'withdrawn' }], {}, 'refuse notForSale'],
  ['a sale that has ended', ['buy', 'unpaid', 'paymentAndConditions', { sale: 'closed' }], { throwaway: PAY }, 'fetch throwaway, refuse notForSale'],
  ['a purchase through x402', ['buy', 'notInGroup', 'payment', { boughtByPayer: true, sale: 'withdrawn' }], {}, 'fetch throwaway payer'],
  ['one through x402 that lacks something else', ['buy', 'unpaid', 'paymentAndConditions', { boughtByPayer: true }], { throwaway: PAY, 'throwaway+payer': OTHER }, 'fetch throwaway, fetch throwaway payer, refuse denied throwaway+payer'],
  ['one through x402 beside a claimed one', ['fetch', 'claimed', 'payment', { boughtByPayer: true }], { holder: OTHER }, 'fetch holder, refuse denied holder'],
  ['a fetch before paying', ['fetch', 'notInJournal', 'payment'], { throwaway: PAY }, 'fetch throwaway, searchGroup, refuse denied throwaway'],
  ['a fetch while paying', ['fetch', 'pending', 'payment'], { throwaway: PAY }, 'fetch throwaway, refuse pending'],
  ['a fetch before claiming', ['fetch', 'unclaimed', 'paymentAndConditions', signIn], { throwaway: PAY_AND_MORE }, 'fetch throwaway, refuse unclaimed'],
  ['a restored fetch before claiming', ['fetch', 'restored', 'paymentOrConditions', signIn], { throwaway: PAY, holder: PAY }, 'fetch throwaway, fetch holder, claim holder, fetch holder'],
  ['a restored fetch with no wallet to hide', ['fetch', 'restored', 'paymentOrConditions'], { throwaway: PAY, holder: PAY }, 'fetch throwaway, fetch holder, refuse unclaimed'],
  ['a wallet while the claim waits', ['fetch', 'unclaimed', 'paymentOrConditions', signIn], { throwaway: PAY }, 'fetch throwaway, fetch throwaway signIn'],
  ['a restored buy before claiming', ['buy', 'restored', 'paymentOrConditions', signIn], { holder: PAY }, 'fetch holder, claim holder, fetch holder'],
  ['a restored fetch that needs both', ['fetch', 'restored', 'paymentAndConditions', signIn], { throwaway: PAY_AND_MORE, holder: OTHER }, 'fetch throwaway, fetch holder, fetch holder signIn'],
  ['a restored fetch of what is no longer sold', ['fetch', 'restored', 'conditions', signIn], { throwaway: OTHER, holder: OTHER, 'throwaway+wallet': OTHER }, 'fetch throwaway, fetch holder, fetch throwaway signIn, refuse denied holder'],
  ['a purchase that has run out', ['fetch', 'claimed', 'paymentOrConditions', signIn], { holder: OTHER, 'throwaway+wallet': PAY_AND_MORE }, 'fetch holder, fetch throwaway signIn, refuse denied holder'],
  ['an agent', ['fetch', 'noSeed', 'payment', { unpinned: true }], { throwaway: PAY }, 'fetch throwaway, fetch unpinned'],
])('%s', (_, start, denials, steps) => {
  const answer = (shown, { purchase }) =>
    purchase === 'justClaimed' && shown === 'holder' && denials.holder?.lacksClaim ? undefined : denials[shown]
  expect(walk(stateOf(...start), answer).map(written).join(', ')).toBe(steps)
})

describe('from every state, whatever the service denies', () => {
  const product = (...lists) =>
    lists.reduce((all, list) => all.flatMap((row) => list.map((item) => [...row, item])), [[]])
  const taken = product(
    ['fetch', 'purchase', 'buy'],
    ['notInJournal', 'pending', 'unclaimed', 'restored', 'claimed'],
    ['anyone', 'payment', 'paymentAndConditions', 'paymentOrConditions', 'conditions'],
    ['stranger', 'listed'],
    [true, false],
    [PAY, PAY_AND_MORE, OTHER],
    [PAY, PAY_AND_MORE, OTHER],
  ).flatMap(([goal, purchase, opensBy, role, signIn, toHolder, toOthers]) =>
    walk(stateOf(goal, purchase, opensBy, { role, signIn }), (shown) =>
      shown === 'holder' ? toHolder : toOthers,
    ),
  )
  const where = (test) => {
    const found = taken.filter(({ step }) => test(step)).map(({ state }) => state)
    expect(found.length).toBeGreaterThan(0)
    return found
  }
  const valuesOf = (states, pick) => [...new Set(states.map(pick))].sort()

  test('the holder key fetches only once it may have claimed', () => {
    const states = where((step) => step.do === 'fetch' && step.key.startsWith('holder'))
    expect(valuesOf(states, ({ purchase }) => purchase)).toEqual(['claimed', 'justClaimed', 'restored'])
  })

  test('no name stands beside a holder key that has not claimed, or was not denied alone', () => {
    const states = where((step) => step.do === 'fetch' && shownBy(step).startsWith('holder+'))
    expect(
      states.filter(
        ({ purchase, denied }) => !denied.holder || (purchase === 'restored' && denied.holder.lacksClaim),
      ),
    ).toEqual([])
  })

  test('a wallet signs in, and a DID is shown, only where the caller and the record allow', () => {
    expect(
      valuesOf(
        where(({ wallet }) => wallet === 'signIn'),
        ({ caller }) => caller.signIn,
      ),
    ).toEqual([true])
    expect(
      valuesOf(
        where(({ key }) => key?.endsWith('own')),
        ({ caller }) => caller.role,
      ),
    ).toEqual(['listed'])
  })

  test('money moves only once the service has said that none has, and never for a fetch', () => {
    const states = where((step) => step.do === 'pay')
    expect(valuesOf(states, ({ goal, purchase }) => `${goal} ${purchase}`)).toEqual([
      'buy unpaid',
      'purchase unpaid',
    ])
  })
})

test.each([
  [{ state: 'paid', origin: 'followed' }, 'unclaimed'],
  [{ state: 'paid', origin: 'restored', attempt: 0 }, 'restored'],
  [{ state: 'paid', attempt: 0 }, 'unclaimed'],
  [{ state: 'paid' }, 'restored'],
  [{ state: 'claimed' }, 'claimed'],
  [{ state: 'pending', attempt: 0 }, 'pending'],
  [{ state: 'unpaid', attempt: 0 }, 'notInJournal'],
])('a journal entry %j, with or without its origin, is %s', (purchase, state) => {
  expect(purchaseState(purchase, 'notInJournal')).toBe(state)
})
