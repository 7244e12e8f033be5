import { randomUUID } from 'node:crypto'
import type { Call } from '@postern/capabilities/abilities'
import { findChains } from '@postern/capabilities/chains'
import { PosternError } from '@postern/capabilities/errors'
import type { DID } from '@postern/capabilities/scalars'
import { scopeOf } from '@postern/capabilities/scope'
import type { Handler } from '../../abilities/handler.ts'
import { abilities } from '../../abilities/index.ts'
import type { Allowance } from '../../adapters/dynamodb/delegations.ts'
import { notAdmitted } from '../../authority/admission.ts'
import { readCall } from '../../authority/call.ts'
import { Permit } from '../../authority/permit.ts'
import { checkProofCount, type Request } from '../../authority/request.ts'
import type { Token } from '../../authority/token.ts'
import { isRefusal } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { goodsOf, isPass } from '../../payment/goods.ts'

/** Authorises one invocation and runs it, at most once. `host` is the name that the request came to. */
export async function invoke(
  context: Context,
  request: Request,
  invocation: Token,
  host: string | undefined,
): Promise<object> {
  checkProofCount(request, invocation)
  const { call, subject } = readCall(invocation, context.identity)
  const { permit, record } = await authorize(context, request, invocation, call, subject)

  const ability = abilities[call.can]
  if (ability.admission && !(await context.accounts.isAdmitted(subject))) throw notAdmitted(subject)
  const handler = (await ability.load()) as Handler<typeof call.can>
  const run = () =>
    handler(context, {
      subject,
      issuer: invocation.issuer,
      delegated: permit !== undefined,
      nb: call.nb,
      record,
      request,
      invocation,
      host,
    } as never)

  const isDryRun = call.can === 'publish/upload' && call.nb.dryRun
  if (isDryRun || (!permit && ability.repeatable)) return run()
  return runOnce(context, invocation, ability.staging ? undefined : permit, run, ability.readOnly)
}

/** Gives no permit when the subject itself invokes, which needs none. */
async function authorize(context: Context, request: Request, invocation: Token, call: Call, subject: DID) {
  const { identity } = context
  if (call.can.startsWith('operator/') && !identity.is(subject)) {
    throw new PosternError('Unauthorized', `Only the operator may do this. Invoke it with ${identity.did}.`, {
      reason: 'unrelated',
    })
  }
  if (identity.same(invocation.issuer, subject)) return {}
  const hasProofs = request.proofsOf(invocation).length > 0
  const goods = 'resource' in call.nb && hasProofs ? await goodsOf(context, call.nb.resource) : undefined
  // A pass is no record, so a delegation that is limited to some records does not reach it.
  const record = goods && !isPass(goods) ? goods : undefined
  const demand = { call, with: subject, scope: scopeOf(call, record) }
  return {
    record,
    permit: await Permit.check(context, subject, findChains(request, invocation, demand, identity)),
  }
}

/**
 * Marks the invocation as seen and takes its uses before the work. A refusal undoes both. After an outage
 * the work may have been done, so both stand.
 */
async function runOnce(
  { replays, delegations }: Context,
  { id, expiration }: Token,
  permit: Permit | undefined,
  run: () => Promise<object>,
  readOnly = false,
): Promise<object> {
  const attempt = randomUUID()
  if (!(await replays.mark(id, attempt, expiration))) {
    throw new PosternError(
      'InvocationReplayed',
      'This invocation was received before. To act again, send a new one with a new nonce.',
    )
  }
  const taken: Allowance[] = []
  let acted = false
  try {
    await permit?.takeUses(attempt, taken)
    acted = true
    return await run()
  } catch (error) {
    acted &&= !readOnly && !isRefusal(error)
    throw error
  } finally {
    // Failing to tidy up leaves a use taken or a mark set. That errs towards denial, and changes no answer.
    await Promise.allSettled([
      ...taken.map((allowance) => delegations.end(allowance, attempt, acted ? 'keep' : 'return')),
      acted || replays.unmark(id, attempt),
    ])
  }
}
