import type { ArgumentsOf } from '@postern/capabilities/abilities'
import type { Denial } from '@postern/capabilities/abilities/consume'
import { type Access, childrenOf, conditionsIn, holds } from '@postern/capabilities/access'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import { nowSeconds } from '../base/clock.ts'
import { isWithdrawn } from '../content/withdrawn.ts'
import type { Context } from '../context.ts'

type Needs = Pick<Context, 'conditions' | 'identity' | 'options' | 'chain' | 'records' | 'purchases'>

interface Attempt {
  /** The record's newest version, and the one that is asked for. */
  current: StoredRecord
  record: StoredRecord
  holder: DID
  issuer: DID
  /** Whether the caller has shown a purchase: by the holder's claim, or as the wallet that paid. */
  claimed: boolean
  /** A wallet whose signature is checked already, or else a sign-in that is checked if it is needed. */
  wallet?: Hex | undefined
  signIn?: ArgumentsOf<'content/fetch'>['signIn']
  host?: string | undefined
}

/** Whether each single condition is met. An error stands where that could not be found out. */
type Findings = Map<Access, boolean | { error: unknown }>

/**
 * What opens a version. For a buyer, its own conditions or those that the record was last sold under, then or
 * now, so that no later change takes a purchase away. For anyone else, both its own and today's, so that neither a version
 * that was once free nor one that is free now opens the rest.
 */
function ruleFor(attempt: Attempt, isBuyer: boolean): Access {
  const { current, record } = attempt
  if (isBuyer) return { type: 'any', of: [record.access, ...termsOfSale(attempt)] }
  return record === current ? current.access : { type: 'all', of: [current.access, record.access] }
}

const termsOfSale = ({ current, record }: Attempt): Access[] =>
  [...new Set([current, record])].flatMap(({ soldUnder }) => soldUnder ?? [])

/** Returns only if the holder may have `blob`, which is content of the version that is asked for. */
export async function checkContentAccess(context: Needs, blob: Blob, given: Attempt): Promise<void> {
  const withdrawn = await isWithdrawn(context, given.current, given.record)
  if (!withdrawn && blob.kind === 'file') return
  const attempt = { ...given, ...(await x402Buyer(context, given)) }
  await checkAccess(context, attempt)
  if (withdrawn && !attempt.claimed) {
    throw denied(
      `Version ${attempt.record.version} was removed, and opens only to the record's buyers. Fetch the current version, or claim your purchase first.`,
      { unmet: [{ type: 'paid', needs: 'a claimed purchase' }], paymentWouldOpen: false },
    )
  }
}

/** A purchase through x402 has no claim. Its wallet's sign-in stands for one. */
async function x402Buyer(context: Needs, attempt: Attempt): Promise<Partial<Attempt> | undefined> {
  const { claimed, signIn, current } = attempt
  const named = !claimed && /^0x[0-9a-f]{40}$/im.exec(signIn?.message ?? '')?.[0].toLowerCase()
  if (!signIn || !named) return undefined
  const purchase = await context.purchases.find(current.resource, named)
  if (!purchase || !('payment' in purchase)) return undefined
  try {
    const wallet = await (await import('./sign-in.ts')).signedInWallet(context, signIn, attempt)
    return { wallet, signIn: undefined, claimed: wallet === named }
  } catch (error) {
    // Refusing a forged sign-in here would tell its maker that the wallet has bought the record.
    if (isPosternError(error, 'InvalidSignIn')) return undefined
    throw error
  }
}

/** Returns only if the holder meets the version's conditions. */
export async function checkAccess(context: Needs, attempt: Attempt): Promise<void> {
  const { current, claimed, signIn } = attempt
  if (current.removed && !claimed) {
    const unmet = [{ type: 'paid', needs: 'a claimed purchase from before the record was removed' }]
    throw denied(
      'The record was removed, and opens only to its buyers. If you bought it, claim the purchase first.',
      { unmet, paymentWouldOpen: false },
    )
  }
  const rule = ruleFor(attempt, claimed)
  // Whatever opens without the wallet opens without the chain.
  let findings = await examine(context, attempt, attempt.wallet)
  const opens = () => holds(rule, (condition) => findings.get(condition) === true)
  if (opens()) return
  if (signIn) {
    const { signedInWallet } = await import('./sign-in.ts')
    findings = await examine(context, attempt, await signedInWallet(context, signIn, attempt))
    if (opens()) return
  }
  throw await refusal(context, attempt, findings)
}

async function examine({ conditions }: Needs, attempt: Attempt, wallet: Hex | undefined): Promise<Findings> {
  const { current, record, holder, issuer, claimed } = attempt
  const sources = [...new Set([current, record])].map(({ access, price }) => ({
    access,
    paid: claimed || price === '0',
  }))
  sources.push(...termsOfSale(attempt).map((access) => ({ access, paid: claimed })))
  const findings: Findings = new Map()
  const asked = new Map<string, Promise<boolean | { error: unknown }>>()
  const all = sources.flatMap(({ access, paid }) =>
    conditionsIn(access).map((condition) => ({ condition, paid })),
  )
  await Promise.all(
    all.map(async ({ condition, paid }) => {
      const key = JSON.stringify([condition, paid])
      const answer =
        asked.get(key) ??
        conditions
          .isMet(condition, { holder, issuer, wallet, paid, now: nowSeconds() })
          .catch((error) => ({ error }))
      asked.set(key, answer)
      findings.set(condition, await answer)
    }),
  )
  return findings
}

/** An outage is passed on where it could have changed the answer, or the advice to pay. */
async function refusal({ conditions }: Needs, attempt: Attempt, findings: Findings): Promise<unknown> {
  const { current, record, claimed } = attempt
  const rule = ruleFor(attempt, claimed)
  const canPay =
    !claimed && current.price !== '0' && conditionsIn(current.access).some(({ type }) => type === 'paid')
  const oncePaid = (met: (condition: Access) => boolean) =>
    canPay && holds(ruleFor(attempt, true), (condition) => condition.type === 'paid' || met(condition))
  const isMet = (condition: Access) => findings.get(condition) === true
  const mayBeMet = (condition: Access) => findings.get(condition) !== false

  const failure = [...findings.values()].find((finding) => typeof finding === 'object')
  if (failure && (holds(rule, mayBeMet) || oncePaid(mayBeMet) !== oncePaid(isMet))) return failure.error

  const shown = [record, current].find(({ access }) => !holds(access, isMet)) ?? current
  const lacking = withoutMet(shown.access, isMet)
  const price = { price: current.price === '0' ? shown.price : current.price }
  const unmet = await Promise.all(
    conditionsIn(lacking).map(async (condition) => ({
      type: condition.type,
      needs: await conditions.needs(condition, price),
    })),
  )
  const earlier = claimed && record.version > 1 ? ', or ask for the version that you bought' : ''
  return denied(
    `The record opens with ${await conditions.needs(lacking, price)}. Meet that and fetch again${earlier}.`,
    { unmet, paymentWouldOpen: oncePaid(isMet) },
  )
}

/** What is left to meet of an access that does not hold. */
function withoutMet(access: Access, met: (condition: Access) => boolean): Access {
  const left = childrenOf(access)?.filter((child) => !holds(child, met))
  return left ? { type: access.type, of: left.map((child) => withoutMet(child, met)) } : access
}

const denied = (message: string, details: Denial) => new PosternError('AccessDenied', message, details)
