import type { ServiceInfo } from '@postern/capabilities/answers'
import { PosternError, quote } from '@postern/capabilities/errors'

/** Who a service is and what it takes. Keep it from the first use, and pass it to `connect` ever after. */
export type Pin = Pick<ServiceInfo, 'did' | 'key' | 'chainId' | 'token' | 'registry'>

export const pinOf = ({ did, key, chainId, token, registry }: Pin): Pin => ({
  did,
  key,
  chainId,
  token: { ...token },
  ...(registry && { registry }),
})

/** A pin from before the service had a Registry says nothing of one. */
const factsOf = ({ did, key, chainId, token, registry }: Pin): [string, string][] => [
  ['DID', did],
  ['key', key],
  ['chain', String(chainId)],
  ['token', token?.address?.toLowerCase()],
  ['token domain', `${token?.name} ${token?.version}`],
  ...(registry ? [['Registry', registry.toLowerCase()] as [string, string]] : []),
]

export function checkPin(info: ServiceInfo, pin: Pin): void {
  const actual = new Map(factsOf(info))
  for (const [fact, pinned] of factsOf(pin)) {
    if (actual.get(fact) === pinned) continue
    throw new PosternError(
      'ServiceMismatch',
      `The service's ${fact} is ${quote(actual.get(fact) ?? '')}, but ${quote(String(pinned))} is pinned. Nothing was signed. Replace the pin only if the operator confirms the change.`,
      { pinned: pin, actual: pinOf(info) },
    )
  }
}
