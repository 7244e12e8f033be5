// Collects all that a service stores, logs and is sent, and follows ids through it.
import * as CAR from '@ucanto/transport/car'
import { objectBytes, objectKeys, tableItems } from '../support/stored.js'

export const toText = (value) =>
  JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item))

/** Every run of characters that is long enough to be an id. A number counts as one id in any spelling. */
export const idsIn = (text) =>
  new Set(
    (text.match(/[\w-]{20,}/g) ?? []).map((id) =>
      /^(?:\d+|0x[0-9a-f]+)$/i.test(id) ? BigInt(id).toString(16) : id,
    ),
  )

/** The ids that can be reached from `start`, by way of any number of documents that share one that is not in `shared`. */
export function reachable(start, texts, shared) {
  const sets = texts.map((text) => [...idsIn(text)].filter((id) => !shared.has(id)))
  const found = idsIn(start.join(' '))
  for (const id of found)
    for (const set of sets) if (set.includes(id)) for (const other of set) found.add(other)
  return found
}

export async function stored(stack) {
  const objects = await Promise.all(
    (await objectKeys(stack)).map(async (key) => `${key.Key} ${await objectBytes(stack, key)}`),
  )
  return [...(await tableItems(stack)).map(toText), ...objects, ...stack.logs.map(toText)]
}

/** A `fetch` that adds each request, with its answer, to `exchanges`. */
export const recordingInto = (exchanges) => async (url, init) => {
  const response = await fetch(url, init)
  const body = new Uint8Array(await response.clone().arrayBuffer())
  const exchange = { url: String(url), headers: [...new Headers(init.headers), ...response.headers] }
  if (init.method === 'POST') {
    const [{ issuer, capabilities, nonce, facts, proofs, cid }] = (await CAR.request.decode(init)).invocations
    const { out } = (await CAR.response.decode({ headers: {}, body })).get(cid)
    Object.assign(exchange, capabilities[0], {
      issuer: issuer.did(),
      nonce,
      facts,
      proofs,
      cid: String(cid),
      out,
    })
  } else exchange.body = Buffer.from(body).toString()
  exchanges.push(exchange)
  return response
}
