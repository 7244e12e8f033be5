import { type Call, capabilities, isAbility } from '@postern/capabilities/abilities'
import { malformed, pastLimit } from '@postern/capabilities/decode'
import { roughly } from '@postern/capabilities/duration'
import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { parse } from '@postern/capabilities/parse'
import { type DID, Did, isMap } from '@postern/capabilities/scalars'
import { shown } from '@postern/capabilities/shortfall'
import { nowSeconds } from '../base/clock.ts'
import type { Identity } from './identity.ts'
import type { Token } from './token.ts'

const LIST_LIMITS = {
  records: ['records an upload', limits.recordsPerUpload],
  names: ['names a removal', limits.recordsPerUpload],
  blobs: ['blobs an invocation', limits.blobsPerInvocation],
} as const

/** Lets a client ask for the full fifteen minutes although its clock is a moment ahead. */
const ROUNDING_SECONDS = 5

/** Checks what an invocation says of itself, cheapest first, and gives its subject and parsed arguments. */
export function readCall(invocation: Token, service: Identity): { call: Call; subject: DID } {
  const [capability, second] = invocation.capabilities
  if (!capability || second) throw malformed('An invocation must have exactly one capability')
  const { can, nb = {} } = capability
  if (!isAbility(can)) {
    throw new PosternError(
      'UnknownAbility',
      `There is no ability ${shown(can)}. See /llms.txt for those there are.`,
    )
  }
  if (!service.is(invocation.audience)) {
    throw new PosternError(
      'WrongAudience',
      `The invocation is for ${shown(invocation.audience)}. Address it to ${service.did}.`,
    )
  }
  checkTime(invocation)
  for (const [key, [what, limit]] of Object.entries(LIST_LIMITS)) {
    const list = isMap(nb) && nb[key]
    if (Array.isArray(list) && list.length > limit) throw pastLimit(what, limit)
  }
  if (!invocation.isSigned()) {
    throw new PosternError(
      'Unauthorized',
      `The invocation is not signed by ${shown(invocation.issuer)}. Sign it with that key, an Ed25519 or RSA did:key.`,
      { reason: 'signature' },
    )
  }
  const subject = parse(Did, capability.with, 'the invocation\'s "with"')
  return {
    subject,
    call: { can, nb: parse<unknown>(capabilities[can].nb, nb, `the arguments of ${can}`) } as Call,
  }
}

function checkTime({ expiration, notBefore = 0 }: Token): void {
  const now = nowSeconds()
  const clock = `The service's clock says ${new Date(now * 1000).toISOString()}: check yours, which may be ${roughly(limits.clockSkewSeconds)} off at most.`
  if (expiration < now - limits.clockSkewSeconds) {
    throw new PosternError(
      'InvocationExpired',
      `The invocation expired ${roughly(now - expiration)} ago. ${clock}`,
      { now },
    )
  }
  if (notBefore > now + limits.clockSkewSeconds) {
    throw new PosternError(
      'InvocationExpired',
      `The invocation is not valid for another ${roughly(notBefore - now)}. ${clock}`,
      { now },
    )
  }
  if (expiration > now + limits.invocationSeconds + ROUNDING_SECONDS) {
    throw new PosternError(
      'LimitExceeded',
      `The invocation's expiry is past the limit of ${roughly(limits.invocationSeconds)} ahead. Set an earlier one. ${clock}`,
      { limit: limits.invocationSeconds, now },
    )
  }
}
