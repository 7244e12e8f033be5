import { isAbility } from '@postern/capabilities/abilities'
import { withoutUndefined } from '@postern/capabilities/capability'
import { malformed } from '@postern/capabilities/decode'
import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { Message, Receipt } from '@ucanto/core'
import type * as UCAN from '@ucanto/interface'
import * as CAR from '@ucanto/transport/car'
import { type Request, requestReader } from '../../authority/request.ts'
import type { Token } from '../../authority/token.ts'
import { outcomeOf, toFailure } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { type HttpRequest, type HttpResponse, respond } from '../message.ts'
import { invoke } from './invoke.ts'

type Outcome = UCAN.Result<object, object>

/**
 * Answers `POST /`: a ucanto message of invocations in, a message of signed receipts out.
 *
 * This takes the place of @ucanto/server's dispatcher and validator. Those hold each proof against the link
 * below it rather than the invocation, stop at the first valid chain, take width^depth time on a failing
 * graph, and echo the request and stack traces in receipts.
 */
export function createRpc(context: Context): (request: HttpRequest) => Promise<HttpResponse> {
  const readRequest = requestReader(context.identity)
  return async ({ headers, body }) => {
    if (headers['content-type']?.split(';')[0]?.trim() !== CAR.contentType) {
      throw malformed(`The content type is not ${CAR.contentType}`)
    }
    const request = readRequest(body)
    const receipts = await Promise.all(
      request.invocations.map((cid) => answer(context, request, cid, headers.host)),
    )
    const response = CAR.response.encode(
      await Message.build({ receipts: receipts as UCAN.Tuple<UCAN.Receipt> }),
    )
    return respond(200, response.headers, response.body)
  }
}

async function answer(
  context: Context,
  request: Request,
  cid: UCAN.Link,
  host: string | undefined,
): Promise<UCAN.Receipt> {
  const started = performance.now()
  let invocation: Token | undefined
  let result: Outcome
  let outcome: ReturnType<typeof outcomeOf> = { level: 'info', outcome: 'ok' }
  try {
    invocation = request.token(cid, 'invocation')
    if (!invocation) throw malformed('The message lacks the block of an invocation')
    result = { ok: await invoke(context, request, invocation, host) }
  } catch (error) {
    result = { error: toFailure(error).toJSON() }
    outcome = outcomeOf(error)
  }
  const can = invocation?.capabilities[0]?.can ?? ''
  const milliseconds = Math.round(performance.now() - started)
  context.log({ event: 'invocation', what: isAbility(can) ? can : 'unknown', ...outcome, milliseconds })
  return Receipt.issue({
    issuer: context.identity.signerFor(invocation?.audience ?? ''),
    ran: cid as UCAN.Link<never>,
    result: withoutUndefined(fitted(result, limits.requestBytes / request.invocations.length)),
  })
}

const jsonBytes = (value: unknown) => Buffer.byteLength(JSON.stringify(value))

/**
 * An answer may be no larger than a request, so each receipt has its share. Only two kinds can outgrow it: a
 * list of problems, which is cut short, and presigned URLs, which can be asked for again.
 */
function fitted(result: Outcome, bytes: number): Outcome {
  if (jsonBytes(result) <= bytes) return result
  const { problems } = (result.error ?? {}) as { problems?: unknown[] }
  if (problems && problems.length > 1)
    return fitted({ error: { ...result.error, problems: problems.slice(0, problems.length >> 1) } }, bytes)
  const message = `The answers are past the limit of ${limits.requestBytes} bytes a request. Send this invocation alone.`
  return { error: new PosternError('LimitExceeded', message, { limit: limits.requestBytes }).toJSON() }
}
