import { malformed } from '@postern/capabilities/decode'
import { Message, Receipt } from '@ucanto/core'
import type * as UCAN from '@ucanto/interface'
import * as CAR from '@ucanto/transport/car'
import { type Request, requestReader } from '../../authority/request.ts'
import type { Token } from '../../authority/token.ts'
import { outcomeOf, toFailure } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { refusal, respond } from '../message.ts'

/** The method that answers what no other does. ucanto's own answer would carry a stack and echo the request. */
export const FALLBACK = 'refuse'

/**
 * An invocation as the dispatcher sees it. It has no blocks for a receipt to embed, and its one capability is
 * only a route: the method reads the real one from `token()`.
 */
export class Incoming {
  readonly request: Request
  readonly cid: UCAN.Link
  /** The name that the request came to. */
  readonly host: string | undefined
  readonly capabilities = [{ can: FALLBACK }]
  readonly audience: string = ''

  constructor(request: Request, cid: UCAN.Link, host: string | undefined, served: ReadonlySet<string>) {
    this.request = request
    this.cid = cid
    this.host = host
    try {
      const { audience, capabilities } = this.token()
      const can = capabilities[0]?.can ?? ''
      this.audience = audience
      if (served.has(can)) this.capabilities = [{ can }]
    } catch {
      // The fallback meets the same fault, and puts it in a receipt.
    }
  }

  token(): Token {
    const token = this.request.token(this.cid, 'invocation')
    if (token) return token
    throw malformed('The message lacks the block of an invocation')
  }

  link(): UCAN.Link {
    return this.cid
  }
}

/** ucanto's CAR codec with the limits on input. `served` are the abilities that have a method. */
export function createCodec(
  { identity, log }: Pick<Context, 'identity' | 'log'>,
  served: ReadonlySet<string>,
) {
  const readRequest = requestReader(identity)

  function read({ headers, body }: UCAN.HTTPRequest): Incoming[] {
    if (headers['content-type']?.split(';')[0]?.trim() !== CAR.contentType) {
      throw malformed(`The content type is not ${CAR.contentType}`)
    }
    const request = readRequest(body)
    return request.invocations.map((cid) => new Incoming(request, cid, headers.host, served))
  }

  /**
   * The dispatcher signs under the service's first name, and reports a result that it cannot encode with a
   * stack. Only those receipts are issued a second time.
   */
  function corrected(receipt: UCAN.Receipt): UCAN.Receipt | Promise<UCAN.Receipt> {
    const { audience, cid } = receipt.ran as unknown as Incoming
    const issuer = identity.signerFor(audience)
    const crashed = receipt.out.error instanceof Error
    if (!crashed && issuer.did() === identity.did) return receipt
    const result = crashed ? { error: toFailure(undefined).toJSON() } : receipt.out
    return Receipt.issue({ issuer, ran: cid as UCAN.Link<never>, result, fx: receipt.fx })
  }

  async function encode(message: UCAN.AgentMessage) {
    const issued = [...message.receipts.values()]
    const receipts = (await Promise.all(issued.map(corrected))) as UCAN.Tuple<UCAN.Receipt>
    const isSame = receipts.every((receipt, i) => receipt === issued[i])
    const { headers, body } = CAR.response.encode(isSame ? message : await Message.build({ receipts }))
    return respond(200, headers, body)
  }

  /** It decodes at once, since only a refusal made here keeps its status and its JSON. */
  function accept(request: UCAN.HTTPRequest) {
    try {
      const invocations = read(request)
      return { ok: { decoder: { decode: () => ({ invocations }) }, encoder: { encode } } }
    } catch (error) {
      log({ event: 'invocation', ...outcomeOf(error) })
      const { status, headers, body } = refusal(toFailure(error))
      return { error: { status, headers, message: body } }
    }
  }

  return { read, accept: accept as unknown as UCAN.InboundCodec['accept'] }
}
