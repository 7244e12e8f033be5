import { isNode } from '../node.ts'
import { createNodeFetch, openDirect } from './node-fetch.ts'

const nodeFetch = createNodeFetch(openDirect)

/** The values of `object` under symbols whose description matches. */
const symbolValues = (object: object, description: RegExp): unknown[] =>
  Object.getOwnPropertySymbols(object)
    .filter((symbol) => description.test(symbol.description ?? ''))
    .map((symbol) => Reflect.get(object, symbol))

/** Whether this is the dispatcher that Node makes by itself, with no proxy, option or interceptor. */
function isStockDispatcher(dispatcher: unknown): boolean {
  if (!(dispatcher instanceof Object) || dispatcher.constructor.name !== 'Agent') return false
  const [options] = symbolValues(dispatcher, /^options$/)
  const [factory] = symbolValues(dispatcher, /^factory$/)
  return (
    Reflect.get(dispatcher, 'dispatch') === Object.getPrototypeOf(dispatcher).dispatch &&
    (factory as { name?: string } | undefined)?.name === 'defaultFactory' &&
    options instanceof Object &&
    Object.values(options).every((value) => value === undefined || value === Infinity)
  )
}

/** Whether the global `fetch` is Node's own, as it came. What is not recognised counts as the user's. */
const isStockFetch = (): boolean =>
  isNode() &&
  String(fetch).includes('internal/deps/undici') &&
  symbolValues(globalThis, /^undici\.globalDispatcher\./).every(isStockDispatcher)

/**
 * The global `fetch`, or in Node a faster one that goes the same way. A program that has replaced `fetch` or its
 * dispatcher, as every way to give it a proxy does, is never bypassed.
 */
export const defaultFetch: typeof fetch = (input, init) => (isStockFetch() ? nodeFetch : fetch)(input, init)
