// For tests of what is published: uploads, pages, and further instances of a stack's service.
import { expect, onTestFinished } from 'vitest'
import { startProxies } from './proxies.js'
import { startService } from './stack.js'
import { openWire, refusalOf, sha256 } from './wire.js'

/** Expects `promise` to be refused as `name`, and gives the error. */
export async function refused(promise, name) {
  const error = await refusalOf(promise)
  expect(error.name, error.message).toBe(name)
  return error
}

/** Uploads records, given as their fields by name. `more` goes into the upload. */
export const upload = (wire, { key, schema }, records, more = {}) =>
  wire.call(key, 'publish/upload', {
    schema,
    records: Object.entries(records).map(([name, fields]) => ({ name, fields })),
    price: '250000',
    ...more,
  })

export const announce = (name, field, content, contentType = 'text/plain') => ({
  name,
  field,
  size: Buffer.byteLength(content),
  sha256: sha256(content),
  contentType,
})

/** Sends one part, and gives its ETag. */
export async function putPart(url, body) {
  const response = await fetch(url, { method: 'PUT', body })
  expect(response.status).toBe(200)
  return response.headers.get('etag')
}

/** Everything under `key` on all the pages of a read. */
export async function readAll(wire, path, key, query = {}) {
  const all = []
  for (let page = {}; ; ) {
    const parameters = new URLSearchParams(query)
    if (page.cursor) parameters.set('cursor', page.cursor)
    page = await wire.get(`${path}?${parameters}`)
    all.push(...page[key])
    if (!page.cursor) return all
  }
}

/**
 * Another instance on the stack's servers, until the test ends. With a `rule`, its calls go through proxies, and
 * are listed by name in `calls`.
 */
export async function instance(stack, { settings, rule, conditions } = {}) {
  const calls = []
  const proxies =
    rule &&
    (await startProxies(stack.settings, (call) => {
      calls.push(call.name)
      return rule(call)
    }))
  const service = await startService({ ...stack.settings, ...proxies?.settings, ...settings }, { conditions })
  onTestFinished(() => Promise.all([service.stop(), proxies?.stop()]))
  return { ...service, ...(await openWire(service.url)), calls }
}
