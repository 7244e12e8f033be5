// Deploys the contracts of contracts.sol on a stack's chain.
import { randomBytes } from 'node:crypto'
import { toHex } from 'viem'
import { compile } from '../../scripts/solidity.js'

/** Sends a transaction from any address, a new one by default, and waits until it has succeeded. */
async function transact(chain, send, address = toHex(randomBytes(20))) {
  await Promise.all([chain.impersonateAccount({ address }), chain.setBalance({ address, value: 10n ** 18n })])
  const receipt = await chain.waitForTransactionReceipt({ hash: await send(address) })
  if (receipt.status !== 'success') throw new Error('The transaction reverted.')
  return receipt
}

/**
 * Deploys Coin (ERC-20), Nft (ERC-721), Editions (ERC-1155), Club (ERC-8257), SmartWallet (ERC-1271), Parrot,
 * Echo or Spinner. `send` calls a function, from the address `from` if one is given, which gets 1 ETH for it.
 * `files` names other Solidity files to look in.
 * @example const nft = await deploy(stack, 'Nft'); await nft.send('mint', [wallet.address, 1n])
 */
export async function deploy({ chain }, name, args = [], files = ['test/support/contracts.sol']) {
  const { abi, bytecode } = compile(files)[name]
  const { contractAddress: address } = await transact(chain, (account) =>
    chain.deployContract({ abi, bytecode, args, account }),
  )
  const send = (functionName, args, from) =>
    transact(chain, (account) => chain.writeContract({ address, abi, functionName, args, account }), from)
  return { address, abi, send }
}

/** An ERC-1271 wallet that signs as a viem account does, by way of its `owner`. */
export async function smartWallet(stack, owner) {
  const { signMessage, signTypedData } = owner
  return { ...(await deploy(stack, 'SmartWallet', [owner.address])), signMessage, signTypedData }
}
