import { PosternError, quote } from '@postern/capabilities/errors'
import { filterNamed, operators } from '@postern/capabilities/filters'
import { parse } from '@postern/capabilities/parse'
import { type ReadName, reads } from '@postern/capabilities/reads'
import { outcomeOf, toFailure } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { countRead } from '../../rate/reads.ts'
import { type HttpRequest, type HttpResponse, noSuchPath, refusal } from '../message.ts'
import { agent } from './agent.ts'
import { balance } from './balance.ts'
import { group, groupPage } from './group.ts'
import { health } from './health.ts'
import { ipfs } from './ipfs.ts'
import { llms } from './llms.ts'
import { openapi } from './openapi.ts'
import { pass, passes, spentTickets } from './passes.ts'
import type { Read } from './read.ts'
import { file, publishers, records, resource, versions } from './records.ts'
import { manifest, publisher, schema, schemas } from './schemas.ts'
import { didDocument, service } from './service.ts'

// The payment path and x402's own code load on first use.
const x402 = async (...input: Parameters<Read<'x402'>>) => (await import('../x402/route.ts')).answer(...input)
const discovery = () => import('../x402/discovery.ts')

const answers: { [Name in ReadName]: Read<Name> } = {
  service,
  didDocument,
  health,
  schemas,
  schema,
  agent,
  manifest,
  publishers,
  publisher,
  balance,
  records,
  resource,
  versions,
  file,
  group,
  groupPage,
  passes,
  pass,
  spentTickets,
  x402,
  x402Field: x402,
  x402Resources: async (...input) => (await discovery()).listResources(...input),
  x402Search: async (...input) => (await discovery()).searchResources(...input),
  ipfs,
  llms,
  openapi,
}

const routes = Object.entries(reads).map(([name, { path }]) => ({
  name: name as ReadName,
  pattern: new RegExp(`^${path.replaceAll('.', '\\.').replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}$`),
}))

/** Answers the public reads that the protocol lists. The log names the route, never its parameters. */
export function createRouter(context: Context): (request: HttpRequest) => Promise<HttpResponse> {
  return async (request) => {
    const route = routes.find(({ pattern }) => pattern.test(request.path))
    if (!route) throw noSuchPath()
    const { name, pattern } = route
    const started = performance.now()
    const log = (outcome: ReturnType<typeof outcomeOf>) =>
      context.log({
        event: 'read',
        what: name,
        ...outcome,
        milliseconds: Math.round(performance.now() - started),
      })
    try {
      const given = parametersOf(name, pattern.exec(request.path)?.groups ?? {}, request.query)
      await countRead(context, name)
      const response = await answers[name](
        context,
        parse<unknown>(reads[name].params, given, 'the URL') as never,
        request,
      )
      log({ level: 'info', outcome: 'ok' })
      return response
    } catch (error) {
      log(outcomeOf(error))
      return refusal(toFailure(error))
    }
  }
}

function parametersOf(name: ReadName, inPath: Record<string, string>, query: string): Record<string, string> {
  const given = new Map(Object.entries(inPath).map(([key, value]) => [key, decoded(value)]))
  for (const [key, value] of new URLSearchParams(query)) {
    if (name === 'records' && key.includes('.')) {
      if (filterNamed(key)) continue
      const known = Object.keys(operators).map((operator) => `${operator}.<name>`)
      throw new PosternError(
        'InvalidArguments',
        `The filter ${quote(key)} is not known. Use one of ${known.join(', ')}.`,
      )
    }
    if (given.has(key))
      throw new PosternError('InvalidArguments', `The parameter ${quote(key)} is given twice. Give it once.`)
    // Forms and templates send a parameter that was left blank.
    if (value !== '') given.set(key, value)
  }
  return Object.fromEntries(given)
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment)
  } catch {
    throw new PosternError(
      'InvalidArguments',
      'The path is not percent-encoded UTF-8. Encode each part of it.',
    )
  }
}
