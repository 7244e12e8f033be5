import type { UnknownLink } from '@ucanto/interface'
import { PosternError, quote } from './errors.ts'
import { limits } from './limits.ts'

/** Why a link fell short, from the least telling reason to the most, each with the next step. */
const NEXT_STEPS = {
  unrelated: 'Attach a delegation that covers this.',
  unproven: 'Attach the whole chain of delegations.',
  audience: 'Use the key that it was issued to, or ask for a delegation to this key.',
  signature: 'Ask its issuer for a new one.',
  time: 'Ask its issuer for one that is valid now.',
  scope: 'Stay within it, or ask its issuer for a wider one.',
  length: 'Ask for a delegation from someone nearer the owner.',
  exhausted: 'Ask its issuer for a new one.',
  revoked: 'Ask its issuer for a new one.',
}
const REASONS = Object.keys(NEXT_STEPS)

export interface Shortfall {
  link: { cid: UnknownLink; issuer: string }
  reason: keyof typeof NEXT_STEPS
  /** Completes "The delegation …". */
  text: string
}

/** A DID or an ability, bare if it is plain text and quoted if not. */
export const shown = (text: string): string => (/^[\w:./*%-]{1,80}$/.test(text) ? text : quote(text))

/** The refusal for the link that came closest to allowing the invocation. */
export function unauthorized(shortfalls: Shortfall[]): PosternError {
  const { link, reason, text } = shortfalls.reduce((a, b) =>
    REASONS.indexOf(b.reason) > REASONS.indexOf(a.reason) ? b : a,
  )
  const message = `The delegation ${link.cid} from ${shown(link.issuer)} ${text}. ${NEXT_STEPS[reason]}`
  const delegation = String(link.cid)
  return reason === 'length'
    ? new PosternError('LimitExceeded', message, { limit: limits.linksPerChain, delegation })
    : new PosternError('Unauthorized', message, { reason, delegation })
}
