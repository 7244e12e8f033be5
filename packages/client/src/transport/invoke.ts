import { type Ability, type Call, capabilities, type ResultOf } from '@postern/capabilities/abilities'
import type { Capability } from '@postern/capabilities/capability'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { parse } from '@postern/capabilities/parse'
import type { DID } from '@postern/capabilities/scalars'
import { scopeOf } from '@postern/capabilities/scope'
import { Message } from '@ucanto/core'
import type { Delegation, Signer } from '@ucanto/interface'
import * as CAR from '@ucanto/transport/car'
import type * as z from 'zod'
import { chooseProofs } from '../delegation/choose.ts'
import { actingFor } from '../delegation/subjects.ts'
import { requireSigner, type Session } from '../session.ts'
import { errorFrom, refusalOf, send } from './http.ts'
import { answerOf } from './read.ts'
import { outcomeOf } from './receipt.ts'
import { isOutage, retrying } from './retry.ts'

export type InputOf<Can extends Ability> = z.input<(typeof capabilities)[Can]['nb']>

/** Who signs an invocation, and for whom. */
export interface Invoker {
  issuer: Signer
  /** By default the issuer itself. */
  with?: DID
  /** The record that the call's `resource` names, for choosing among proofs with limits. */
  record?: { schema: string; name: string }
  /** Delegations that travel along without being proofs of this call. */
  attach?: Delegation[]
}

export const INVOCATION_SECONDS = 60

/** These do work for each record or blob before they answer, so they get more time. */
const PATIENCE: Partial<Record<Ability, number>> = {
  'publish/upload': 4,
  'publish/remove': 4,
  'publish/blob/begin': 4,
  'publish/blob/finish': 10,
}

/** Invokes an ability and gives its checked result. An outage is retried, each time as a new invocation. */
export async function invoke<Can extends Ability>(
  session: Session,
  invoker: Invoker,
  can: Can,
  input: InputOf<Can>,
): Promise<ResultOf<Can>> {
  const capability: Capability = capabilities[can]
  const nb = parse(capability.nb, input, `the arguments of ${can}`)
  const { issuer, with: subject = issuer.did(), record, attach = [] } = invoker
  const call = { can, nb } as Call
  const proofs =
    subject === issuer.did()
      ? []
      : chooseProofs(session.proofs, issuer.did(), { call, with: subject, scope: scopeOf(call, record) })
  const http = { ...session, timeout: session.timeout * (PATIENCE[can] ?? 1) }

  return retrying(http, async () => {
    const invocation = await capability
      .invoke({
        issuer,
        audience: { did: () => session.info.did },
        with: subject,
        nb,
        proofs: [...proofs, ...attach],
        expiration: Math.floor(Date.now() / 1000) + INVOCATION_SECONDS,
      })
      .buildIPLDView()
    const { headers, body } = CAR.request.encode(await Message.build({ invocations: [invocation] }))
    if (body.length > limits.requestBytes) {
      throw new PosternError(
        'LimitExceeded',
        `The request is over ${limits.requestBytes} bytes. Send less at once.`,
      )
    }
    const response = await send(http, `${session.url}/`, { method: 'POST', headers: { ...headers }, body })
    const answer = await response.bytes()
    if (response.status !== 200) throw unsigned(refusalOf(response.status, answer))
    const { ok, error } = await outcomeOf(answer, invocation.cid, session.info)
    if (error === undefined) return answerOf(capability.ok, ok, can) as ResultOf<Can>
    throw (
      errorFrom(error) ?? new PosternError('InvalidResponse', `The service refused ${can} without a reason.`)
    )
  })
}

/** Anyone on the way can write an HTTP error, so one is believed about the request, never about its outcome. */
function unsigned(refusal: PosternError): PosternError {
  const { name } = refusal
  if (isOutage(refusal) || isPosternError(refusal, 'MalformedRequest', 'LimitExceeded', 'InvalidResponse'))
    return refusal
  return new PosternError(
    'InvalidResponse',
    `The refusal ${name} came without a receipt. Check the service's URL.`,
  )
}

/** Invokes an ability of the publisher that the session is, or acts for. */
export async function invokeAsPublisher<Can extends Ability>(
  session: Session,
  can: Can,
  input: InputOf<Can>,
): Promise<ResultOf<Can>> {
  requireSigner(session, can)
  return invoke(session, { issuer: session.signer, with: actingFor(session) }, can, input)
}
