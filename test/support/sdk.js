import { connect, createSeed, walletOf } from '@postern/client'
import * as CAR from '@ucanto/transport/car'
import { expect } from 'vitest'

export const refused = (call, name, details) =>
  expect(call).rejects.toMatchObject({ name, ...(details && { details }) })

/**
 * Someone with a client of their own. `sent` lists their requests, and `via(request, send)` may stand
 * between them and the network. An invocation's request has its `can`, `issuer`, `with` and `nb`.
 */
export async function person(stack, { funds, via = (_, send) => send(), ...options } = {}) {
  const seed = options.key ? undefined : (options.seed ?? createSeed())
  const sent = []
  async function spy(url, init) {
    const request = { url: String(url), method: init.method ?? 'GET', size: init.body?.length }
    if (init.method === 'POST' && !request.url.startsWith(stack.rpcUrl)) {
      const [{ capabilities, issuer, proofs }] = (await CAR.request.decode(init)).invocations
      Object.assign(request, capabilities[0], { issuer: issuer.did(), proofs: proofs.length })
    }
    sent.push(request)
    return via(request, () => fetch(url, init))
  }
  const client = await connect({ service: stack.url, seed, fetch: spy, ...options })
  const wallet = seed && (await walletOf(seed))
  if (funds) await stack.fund(wallet.address, funds)
  const invoked = (can) => sent.filter((request) => request.can === can)
  return { ...client, seed, wallet, sent, invoked, balance: () => stack.balanceOf(wallet.address) }
}
