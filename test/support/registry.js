import { readFileSync } from 'node:fs'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { settleScope } from '@postern/capabilities/registry'
import { pathOf } from '@postern/capabilities/tree'
import { generateProof } from '@semaphore-protocol/proof'
import * as CAR from '@ucanto/transport/car'
import { parseEther } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import { person } from './sdk.js'
import { newWallet, provingKeys } from './wire.js'

export const { abi } = JSON.parse(
  readFileSync(new URL('../../dist/assets/contracts.json', import.meta.url)),
).Registry
export const PRICE = 250_000n
export const terms = { maxPrice: PRICE }

/** A wallet with ETH for gas. */
export async function gasWallet({ chain }) {
  const wallet = newWallet()
  await chain.setBalance({ address: wallet.address, value: parseEther('1') })
  return wallet
}

/** A stack's Registry. `refusal` gives the name of the error that a call reverts with, if it does. */
export function registryOf({ chain, settings }, address = settings.POSTERN_REGISTRY) {
  const call = (functionName, args, more) => ({ address, abi, functionName, args, ...more })
  return {
    address,
    writer: privateKeyToAddress(settings.POSTERN_RELAYER_KEY),
    read: (name, ...args) => chain.readContract(call(name, args)),
    send: async (account, name, args, more) =>
      chain.waitForTransactionReceipt({
        hash: await chain.writeContract(call(name, args, { account, ...more })),
      }),
    refusal: (name, args, more) =>
      chain.simulateContract(call(name, args, more)).then(
        () => undefined,
        (error) => error.cause?.data?.errorName ?? error.shortMessage,
      ),
  }
}

/** The proof that `settle` takes, for the first of `members`. */
export async function settleProof({ address }, resource, identity, account, members = [identity.commitment]) {
  await useThreadlessCurve()
  const scope = BigInt(settleScope(31337, address, resource))
  return generateProof(identity, pathOf(0, members, [0n]), BigInt(account), scope, 20, provingKeys)
}

/** A publisher with a schema of their own. `list` publishes a record, and gives its resource. */
export async function seller(stack, options) {
  const publisher = await person(stack, options)
  const schema = `notes.${crypto.randomUUID()}`
  await publisher.schemas.register(schema, { body: { '@type': 'handle' } })
  const upload = (name, more, by = publisher) =>
    by.publish.upload({
      schema,
      price: PRICE,
      records: [{ name, fields: { body: new Blob([name]) } }],
      ...more,
    })
  async function list(name, more) {
    await upload(name, more)
    return (await publisher.publish.entry({ schema, name })).resource
  }
  return { ...publisher, schema, upload, list }
}

/**
 * A lying service in front of a stack, as a client's `fetch`. `lies.reads` maps the end of a path to what rewrites
 * its answer, and `lies.invocation({can, nb, invocation})` may answer in the service's place.
 */
export const lying = (stack, lies) => async (url, init) => {
  const { origin, pathname } = new URL(url)
  if (origin !== stack.url) return fetch(url, init)
  if (init.method === 'POST') {
    const [invocation] = (await CAR.request.decode(init)).invocations
    return (await lies.invocation?.({ ...invocation.capabilities[0], invocation })) ?? fetch(url, init)
  }
  const [, rewrite] =
    Object.entries(lies.reads ?? {}).find(([end]) => decodeURIComponent(pathname).endsWith(end)) ?? []
  const response = await fetch(url, init)
  return rewrite ? Response.json(await rewrite(await response.json())) : response
}

/** The reads of a service that shows `members` as a group. */
export const showingGroup = (resource, members) => {
  const root = String(pathOf(0, members.map(BigInt), [0n]).root)
  return {
    [`${resource}/group`]: () => ({ size: members.length, root, pages: [root] }),
    [`${resource}/group/0`]: () => ({ members }),
  }
}
