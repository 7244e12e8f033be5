import { pastLimit } from '@postern/capabilities/decode'
import { PosternError, quote } from '@postern/capabilities/errors'
import { type Grant, includesAbility } from '@postern/capabilities/grant'
import { limits } from '@postern/capabilities/limits'
import { isMap } from '@postern/capabilities/scalars'
import { unauthorized } from '@postern/capabilities/shortfall'
import { Invocation } from '@ucanto/core'
import type * as UCAN from '@ucanto/interface'
import { Permit } from '../../authority/permit.ts'
import { checkProofCount, type Request } from '../../authority/request.ts'
import type { ChainLink, Token } from '../../authority/token.ts'
import { isRefusal } from '../../base/failure.ts'
import type { Context } from '../../context.ts'

export interface Answer {
  out: UCAN.Result<object, object>
  fx?: UCAN.Effects
}

/** A service method as the stock `provide` makes it. */
export type Method = (
  invocation: UCAN.Invocation,
  context: UCAN.InvocationContext,
) => Promise<Answer['out'] & { do?: Answer }>

type Needs = Pick<Context, 'delegations' | 'identity'>

const MAX_MESSAGE_CHARACTERS = 1000

/** Runs a method of the operator's own. The stock validator judges its proofs, and Postern's revocations hold. */
export async function invokeStock(
  context: Needs,
  request: Request,
  invocation: Token,
  method: Method,
  ucanto: UCAN.InvocationContext,
): Promise<Answer> {
  if (invocation.capabilities.length !== 1)
    throw new PosternError(
      'MalformedRequest',
      'An invocation must have exactly one capability. Send one for each.',
    )
  checkProofCount(request, invocation)
  checkCitations(request, invocation)

  let refusal: PosternError | undefined
  async function validateAuthorization(authorization: UCAN.Authorization) {
    try {
      await checkChain(context, request, authorization)
      return { ok: {} }
    } catch (error) {
      if (!isRefusal(error)) throw error
      refusal = error
      return { error: error as unknown as UCAN.Revoked }
    }
  }
  const blocks = new Map(request.blocks.map((block) => [String(block.cid), block]))
  const view = Invocation.view({ root: invocation.cid, blocks } as Parameters<typeof Invocation.view>[0])
  const outcome = await method(view as UCAN.Invocation, { ...ucanto, validateAuthorization })
  const { out, fx } = outcome.do ?? { out: outcome }
  if (!out.error) return { out: { ok: out.ok }, fx }
  const error = trimmed(out.error) as { name?: string; message?: string }
  if (error.name !== 'Unauthorized') return { out: { error }, fx }
  if (refusal) throw refusal
  // The validator's account quotes each capability with its arguments.
  const message = String(error.message)
    .replace(/\{.*\}/g, '{…}')
    .slice(0, MAX_MESSAGE_CHARACTERS)
  return { out: { error: { ...error, message } }, fx }
}

/** The stock validator walks proofs as a tree, and checks a shared one again for each path to it. */
function checkCitations(request: Request, invocation: Token): void {
  const most = limits.proofsPerInvocation * limits.linksPerChain
  let left = most
  const visit = (token: Token, times: number) => {
    left -= times
    if (left < 0) throw pastLimit('paths through the proofs of an invocation', most)
    // It sets out from each capability of a link, and follows a proof as often as it is cited.
    for (const cid of token.proofs) {
      const proof = request.token(cid, 'proof')
      if (proof) visit(proof, times * Math.max(token.capabilities.length, 1))
    }
  }
  visit(invocation, 1)
}

/** Refuses a chain that the stock validator accepted, if a link is revoked or has terms that it ignores. */
async function checkChain(context: Needs, request: Request, { capability, proofs }: UCAN.Authorization) {
  const linkOf = ({ delegation, proofs: above }: UCAN.Authorization): ChainLink => {
    const token = request.token(delegation.cid, 'proof') as Token
    for (const grant of token.capabilities) {
      const text = ignoredTerm(grant, capability)
      if (text) throw unauthorized([{ link: token, reason: 'scope', text }])
    }
    const parents = above.map(linkOf)
    return { token, uses: [], parents, length: 1 + (parents[0]?.length ?? 0) }
  }
  for (const proof of proofs) await Permit.check(context, capability.with, [linkOf(proof)])
}

/** The stock validator drops limits, and from a wildcard the pins that were meant for other abilities. */
function ignoredTerm({ can, nb }: Grant, invoked: { can: string; nb?: unknown }): string | undefined {
  if (!includesAbility(can, invoked.can) || !isMap(nb)) return undefined
  if ('limits' in nb) return "has limits, so it grants only Postern's abilities"
  if (can === invoked.can) return undefined
  const stray = Object.keys(nb).find((key) => !isMap(invoked.nb) || !Object.hasOwn(invoked.nb, key))
  return stray === undefined ? undefined : `pins ${quote(stray)}, which is not among this call's arguments`
}

/** A failure as plain data, with no stack at any depth. */
function trimmed(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(trimmed)
  if (value instanceof Error) {
    const own = (value as { toJSON?(): object }).toJSON?.()
    return trimmed({ ...own, name: value.name, message: value.message })
  }
  if (!isMap(value)) return value
  const kept = Object.entries(value).filter(([key, item]) => key !== 'stack' && item !== undefined)
  return Object.fromEntries(kept.map(([key, item]) => [key, trimmed(item)]))
}
