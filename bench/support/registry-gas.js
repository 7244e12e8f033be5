import { NO_HOOK } from '@postern/capabilities/registry'
import { deployRegistry } from '@postern/contracts/deploy'
import { Identity } from '@semaphore-protocol/identity'
import { deploy } from '../../test/support/contracts.js'
import { gasWallet, registryOf, settleProof } from '../../test/support/registry.js'
import { newKey, newSalt, newWallet } from '../../test/support/wire.js'
import { figure } from './figures.js'
import { memberAt } from './groups.js'

const BATCH = 32

/** The gas of each of the Registry's calls, on one of its own. */
export async function registryGas(stack) {
  const { chain } = stack
  const account = await gasWallet(stack)
  let deployment = 0n
  async function create(data) {
    const receipt = await chain.waitForTransactionReceipt({
      hash: await chain.sendTransaction({ account, data }),
    })
    deployment += receipt.gasUsed
    return receipt.contractAddress
  }
  const keys = { owner: account.address, writer: account.address, firstBlock: 0n }
  const registry = registryOf(stack, await deployRegistry(create, keys))
  const gasOf = async (name, ...args) => Number((await registry.send(account, name, args)).gasUsed)
  const anchor = (batch) => gasOf('anchor', { schemas: [], manifests: [], groups: [], ...batch })

  const cid = (letter) => `bafyrei${letter.repeat(52)}`
  const manifest = { publisher: (await newKey()).did(), schemaId: newSalt() }
  const resources = Array.from({ length: BATCH + 1 }, newSalt)
  const groups = (some, size) => ({
    groups: some.map((resource) => ({ resource, size, root: memberAt(size), onChain: false, hook: NO_HOOK })),
  })
  async function settle(hookFor) {
    const [resource, identity, { address }] = [newSalt(), new Identity(), newWallet()]
    const group = {
      resource,
      size: 1n,
      root: identity.commitment,
      onChain: true,
      hook: await hookFor(resource),
    }
    const anchoring = await anchor({ groups: [group] })
    return [
      anchoring,
      await gasOf('settle', resource, address, await settleProof(registry, resource, identity, address)),
    ]
  }
  const [onChain, plain] = await settle(() => NO_HOOK)
  const badge = (resource) => deploy(stack, 'Badge', [registry.address, resource], ['examples/Badge.sol'])
  const [, hooked] = await settle(async (resource) => (await badge(resource)).address)
  await anchor(groups(resources.slice(1), 1n))

  const figures = {
    'deploying the Registry and its verifier': Number(deployment),
    'anchoring a schema': await anchor({ schemas: [{ schemaId: manifest.schemaId, cid: cid('a') }] }),
    'anchoring a first manifest': await anchor({ manifests: [{ ...manifest, sequence: 1n, cid: cid('b') }] }),
    'anchoring a later manifest': await anchor({ manifests: [{ ...manifest, sequence: 2n, cid: cid('c') }] }),
    'anchoring a new group': await anchor(groups(resources.slice(0, 1), 1n)),
    'anchoring a new group that can be settled': onChain,
    'anchoring a grown group': await anchor(groups(resources.slice(0, 1), 2n)),
    [`the same, each of ${BATCH} in a batch`]: (await anchor(groups(resources.slice(1), 2n))) / BATCH,
    settling: plain,
    'settling with the example hook': hooked,
    'replacing the writer': await gasOf('setKeys', account.address, newWallet().address),
  }
  return Object.entries(figures).map(([what, gas]) => figure(what, gas, 'gas'))
}
