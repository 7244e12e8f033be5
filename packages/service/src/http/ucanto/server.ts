import { capabilities } from '@postern/capabilities/abilities'
import { withoutUndefined } from '@postern/capabilities/capability'
import { PosternError, quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { Message } from '@ucanto/core'
import type * as UCAN from '@ucanto/interface'
import { parse as parseKey } from '@ucanto/principal/ed25519'
import { create } from '@ucanto/server/server'
import * as CAR from '@ucanto/transport/car'
import { outcomeOf, toFailure } from '../../base/failure.ts'
import { type Context, createContext } from '../../context.ts'
import type { ApiOptions, ServiceMethods } from '../../options.ts'
import { createCodec, FALLBACK, Incoming } from './codec.ts'
import { invoke } from './invoke.ts'
import type { Answer, Method } from './stock.ts'

type Outcome = UCAN.Result<object, object>

// biome-ignore lint/suspicious/noExplicitAny: ucanto's own type for a service whose methods are not known statically.
export type Server = UCAN.ServerView<Record<string, any>>

/**
 * Makes the ucanto server that answers `POST /`. It is also a channel, for a connection in process.
 * @example
 * const server = createServer(options)
 * const connection = Client.connect({ id: server.id, codec: CAR.outbound, channel: server })
 */
export const createServer = (options: ApiOptions): Server => serverFor(createContext(options))

/**
 * Dispatch and receipts are @ucanto/server's. Postern's methods do not use its `provide`, whose validator holds
 * each proof against the link below it rather than the invocation, and takes width^depth time on a failing graph.
 */
export function serverFor(context: Context): Server {
  const { identity, options, log } = context
  const stock = new Map(methodsIn(options.service ?? {}))
  const served = new Set([...Object.keys(capabilities), ...stock.keys()])
  const codec = createCodec(context, served)
  const key = parseKey(options.key)
  const signerAs = (name: string) => {
    const native = identity.signerFor(name)
    // The library's signer, which can also verify, with the platform's faster signing.
    return Object.create(key.withDID(native.did()), { sign: { value: native.sign } })
  }

  async function answer(incoming: Incoming, ucanto: UCAN.InvocationContext): Promise<Answer> {
    const { request, host, audience } = incoming
    const method = stock.get(incoming.capabilities[0]?.can ?? '')
    if (method) {
      const { invokeStock } = await import('./stock.ts')
      return invokeStock(context, request, incoming.token(), method, { ...ucanto, id: signerAs(audience) })
    }
    return { out: { ok: await invoke(context, request, incoming.token(), host) } }
  }

  /** Behind every ability. It never throws, since the dispatcher would put the stack in the receipt. */
  async function method(invocation: Incoming | UCAN.IssuedInvocation, ucanto: UCAN.InvocationContext) {
    const started = performance.now()
    let incoming: Incoming | undefined
    let answered: Answer
    let outcome: ReturnType<typeof outcomeOf>
    try {
      // Another server that borrows this method hands it one of ucanto's own invocations.
      incoming =
        invocation instanceof Incoming ? invocation : (codec.read(await requestOf(invocation))[0] as Incoming)
      answered = await answer(incoming, ucanto)
      outcome = { level: 'info', outcome: answered.out.error ? 'refused' : 'ok' }
    } catch (error) {
      answered = { out: { error: toFailure(error).toJSON() } }
      outcome = outcomeOf(error)
    }
    const can = incoming?.capabilities[0]?.can ?? FALLBACK
    const milliseconds = Math.round(performance.now() - started)
    log({ event: 'invocation', what: can === FALLBACK ? 'unknown' : can, ...outcome, milliseconds })
    if (stock.has(can)) return { do: answered }
    const share = limits.requestBytes / (incoming?.request.invocations.length ?? 1)
    return withoutUndefined(fitted(answered.out, share))
  }

  const server: Server = create({
    id: signerAs(identity.did),
    codec,
    service: treeOf([FALLBACK, ...Object.keys(capabilities), ...stock.keys()], method),
    catch: ({ cause }) => log({ event: 'invocation', ...outcomeOf(cause) }),
    // Each stock method is given one of its own, which knows the request.
    validateAuthorization: () => ({ ok: {} }),
  })
  // ucanto's `run` would go round the codec, and so round its limits and its trimming.
  server.run = (async (invocation: UCAN.IssuedInvocation) => {
    const view = await invocation.buildIPLDView()
    const response = await server.request((await requestOf(view)) as never)
    if (response.status === 200) return (await CAR.response.decode(response)).get(view.cid)
    const { name, message, ...details } = JSON.parse(new TextDecoder().decode(response.body)).error
    throw new PosternError(name, message, details)
  }) as Server['run']
  return server
}

const requestOf = async (invocation: UCAN.IssuedInvocation) =>
  CAR.request.encode(await Message.build({ invocations: [invocation] }))

/** The methods of a ucanto service, each with its ability. */
const methodsIn = (service: ServiceMethods, prefix = ''): [string, Method][] =>
  Object.entries(service).flatMap(([name, entry]) =>
    typeof entry === 'function' ? [[prefix + name, entry as Method]] : methodsIn(entry, `${prefix}${name}/`),
  )

/** A ucanto service with `method` at the path of each ability. */
function treeOf(abilities: string[], method: unknown): Record<string, unknown> {
  const tree = Object.create(null)
  for (const [i, can] of abilities.entries()) {
    const taken = abilities
      .slice(0, i)
      .find((other) => `${can}/`.startsWith(`${other}/`) || other.startsWith(`${can}/`))
    if (taken) {
      throw new PosternError(
        'InvalidConfiguration',
        `The ability ${quote(can)} collides with Postern's ${taken}. Serve it under another name.`,
      )
    }
    const path = can.split('/')
    const name = path.pop() as string
    path.reduce((branch, key) => (branch[key] ??= Object.create(null)), tree)[name] = method
  }
  return tree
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
