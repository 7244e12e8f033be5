import { Limits } from '@postern/capabilities/caveats'
import { quote } from '@postern/capabilities/errors'
import type { Grant } from '@postern/capabilities/grant'
import { formatAmount } from '@postern/capabilities/money'
import { type DID, isMap } from '@postern/capabilities/scalars'
import type { Delegation } from '@ucanto/interface'
import { endOf, linksOf } from './chain.ts'
import { subjectsOf } from './subjects.ts'

interface DelegationDescription {
  cid: string
  issuer: DID
  audience: DID
  /** Whom its audience may act for. */
  subjects: DID[]
  abilities: string[]
  /** When it or the proofs above it end, in Unix seconds; null for never. */
  expires: number | null
  expired: boolean
  /** All of that in plain words, safe to print. */
  text: string
}

const VERBS = new Map(
  Object.entries({
    '*': 'do anything',
    'schema/*': 'register schemas',
    'schema/register': 'register schemas',
    'publish/*': 'publish and remove records',
    'publish/upload': 'publish records',
    'publish/remove': 'remove records',
    'publish/blob/*': 'upload content',
    'pass/*': 'offer and withdraw passes',
    'pass/offer': 'offer passes',
    'pass/withdraw': 'withdraw passes',
    'content/*': 'fetch content',
    'content/fetch': 'fetch content',
    'account/*': 'change the payout address and read sales',
    'account/configure': 'change the payout address',
    'account/sales': 'read sales',
    'ucan/revoke': 'revoke delegations',
    'ucan/revoke-all': 'revoke all that a DID was given',
  }),
)

/** The last second that a Date can hold. */
const END_OF_TIME = 8.64e12

const plain = (text: string) => (/^[\w.:/*%-]{1,200}$/.test(text) ? text : quote(text))
const inWords = (items: string[]) => new Intl.ListFormat('en-GB').format(items)

function limitsInWords(given: unknown): string[] {
  const { data } = Limits.safeParse(given)
  if (!data) return ['with limits that cannot be read, so not at all']
  const { schema, prefix, minPrice, maxPrice, fields, stores, uses } = data
  return [
    schema !== undefined && `under ${plain(schema)}`,
    prefix !== undefined && `with names that start with ${quote(prefix)}`,
    minPrice !== undefined && `at ${formatAmount(minPrice)} or more`,
    maxPrice !== undefined && `at ${formatAmount(maxPrice)} or less`,
    fields && `in ${fields.length > 0 ? `the fields ${inWords(fields.map(quote))}` : 'no field'}`,
    stores && `from ${stores.length > 0 ? `the stores ${inWords(stores.map(quote))}` : 'no store'}`,
    uses !== undefined && (uses === 1 ? 'once' : `${uses} times`),
  ].filter((words) => typeof words === 'string')
}

function termsInWords({ with: subject, nb = {} }: Grant): string {
  const { limits = {}, ...pins } = isMap(nb) ? nb : { limits: null }
  return [
    subject === 'ucan:*' ? 'for the issuer and whomever the issuer acts for' : `for ${plain(subject)}`,
    ...limitsInWords(limits),
    ...Object.entries(pins).map(
      ([key, pin]) => `with ${plain(key)} fixed${typeof pin === 'object' ? '' : ` to ${plain(String(pin))}`}`,
    ),
  ].join(', ')
}

/** Abilities on the same terms share a clause. */
function grantsInWords({ capabilities }: Delegation): string {
  const verbs = new Map<string, string[]>()
  for (const grant of capabilities) {
    const terms = termsInWords(grant)
    verbs.set(terms, [...(verbs.get(terms) ?? []), VERBS.get(grant.can) ?? `invoke ${plain(grant.can)}`])
  }
  return [...verbs].map(([terms, list]) => `${inWords(list)} ${terms}`).join('; and ') || 'do nothing'
}

/** What a delegation allows. Only the service knows whether it is revoked or used up. */
export function describeDelegation(delegation: Delegation): DelegationDescription {
  const end = endOf(delegation)
  const expires = end > END_OF_TIME ? null : Math.max(end, 0)
  const expired = end <= Date.now() / 1000
  const when = expires === null ? '' : new Date(expires * 1000).toISOString().replace(/T(.{5}).*/, ' $1 UTC')
  const [, ...above] = linksOf(delegation)
  const text = [
    `${plain(delegation.audience.did())} may ${grantsInWords(delegation)}.`,
    expires === null ? 'It never expires.' : `It ${expired ? 'expired' : 'expires'} on ${when}.`,
    ...above.map((link) => `It rests on a delegation to ${grantsInWords(link)}.`),
  ].join(' ')
  return {
    cid: `${delegation.cid}`,
    issuer: delegation.issuer.did(),
    audience: delegation.audience.did(),
    subjects: subjectsOf(delegation),
    abilities: delegation.capabilities.map(({ can }) => can),
    expires,
    expired,
    text,
  }
}
