// What tests of payments share: buyers, the chain as a third party sees it, and the group as a buyer reads it.
import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { transferCall } from '@postern/capabilities/token'
import { Group } from '@semaphore-protocol/group'
import { encodeFunctionData, parseAbi, toHex } from 'viem'
import { expect, vi } from 'vitest'
import { newSalt } from './wire.js'

const abi = parseAbi([
  'event Transfer(address indexed from, address indexed to, uint256 value)',
  'function cancelAuthorization(address authorizer, bytes32 nonce, bytes signature)',
])

/** Waits until `condition` gives something true, and gives that. */
export async function until(condition) {
  for (const deadline = Date.now() + 100_000; Date.now() < deadline; await sleep(10)) {
    const result = await condition()
    if (result) return result
  }
  throw new Error(`It never came true: ${condition}`)
}

/** The service and the AWS SDK wait a random while before a retry. This makes it a short one, and gives its undoing. */
export function hurryRetries() {
  const random = Math.random
  const spy = vi.spyOn(Math, 'random').mockImplementation(() => random() / 100)
  return () => spy.mockRestore()
}

export const newCommitment = () => BigInt(toHex(randomBytes(31))) + 1n

/** A buyer who will pay but never prove, and so needs no real identity. */
export const payerOnly = (wallet) => ({ wallet, identity: { commitment: newCommitment() }, salt: newSalt() })

/** Sends a call to the token from a new address, and gives its hash once it is mined. */
async function sendAsStranger({ chain, usdc }, data) {
  const address = toHex(randomBytes(20))
  await Promise.all([chain.impersonateAccount({ address }), chain.setBalance({ address, value: 10n ** 18n })])
  const fees = { gas: 300_000n, maxFeePerGas: 10n ** 12n, maxPriorityFeePerGas: 10n ** 11n }
  const hash = await chain.sendTransaction({ account: address, to: usdc, data, ...fees })
  if (!(await chain.getAutomine())) await chain.mine({ blocks: 1 })
  expect((await receiptOf(chain, hash)).status).toBe('0x1')
  return hash
}

export const receiptOf = (chain, hash) =>
  until(() => chain.request({ method: 'eth_getTransactionReceipt', params: [hash] }))

/** Someone other than the service submits an authorization. */
export const submit = (stack, { authorization }) =>
  sendAsStranger(stack, encodeFunctionData(transferCall(authorization)))

/** The payer cancels an offer's nonce on the chain. */
export async function cancel(stack, wallet, { authorization: { from, nonce } }) {
  const signature = await wallet.signTypedData({
    domain: { name: 'USD Coin', version: '2', chainId: stack.chain.chain.id, verifyingContract: stack.usdc },
    types: {
      CancelAuthorization: [
        { name: 'authorizer', type: 'address' },
        { name: 'nonce', type: 'bytes32' },
      ],
    },
    primaryType: 'CancelAuthorization',
    message: { authorizer: from, nonce },
  })
  return sendAsStranger(
    stack,
    encodeFunctionData({ abi, functionName: 'cancelAuthorization', args: [from, nonce, signature] }),
  )
}

/** The token's transfers to an address, oldest first. */
export const transfersTo = ({ chain, usdc }, to) =>
  chain.getContractEvents({ address: usdc, abi, eventName: 'Transfer', args: { to }, fromBlock: 0n })

/** Every commitment in a record's group, in order. */
export async function membersOf(wire, { resource }) {
  const { pages } = await wire.get(`/resources/${resource}/group`)
  const read = pages.map((_, page) => wire.get(`/resources/${resource}/group/${page}`))
  return (await Promise.all(read)).flatMap(({ members }) => members)
}

/** Expects the group to hold nobody twice, under the root that Semaphore's own Group gives. Gives its members. */
export async function soundMembersOf(wire, record) {
  const members = await membersOf(wire, record)
  expect(new Set(members).size).toBe(members.length)
  expect(await wire.get(`/resources/${record.resource}/group`)).toMatchObject({
    size: members.length,
    root: String(new Group(members).root),
  })
  return members
}

/** All of a publisher's sales, newest first. */
export async function salesOf(wire, { key }, limit = 100) {
  const all = []
  for (let nb = { limit }; nb; ) {
    const { sales, cursor } = await wire.call(key, 'account/sales', nb)
    all.push(...sales)
    nb = cursor && { limit, cursor }
  }
  return all
}
