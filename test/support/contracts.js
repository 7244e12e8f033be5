// Deploys the contracts of contracts.sol on a stack's chain.
import { createHash, randomBytes, randomUUID } from 'node:crypto'
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { toHex } from 'viem'

const require = createRequire(import.meta.url)
const source = readFileSync(new URL('contracts.sol', import.meta.url), 'utf8')

function compile() {
  const input = {
    language: 'Solidity',
    sources: { 'contracts.sol': { content: source } },
    settings: {
      evmVersion: 'cancun',
      outputSelection: { 'contracts.sol': { '*': ['abi', 'evm.bytecode.object'] } },
    },
  }
  const imported = (path) => ({ contents: readFileSync(require.resolve(path), 'utf8') })
  const { errors = [], contracts } = JSON.parse(
    require('solc').compile(JSON.stringify(input), { import: imported }),
  )
  const failure = errors.find(({ severity }) => severity === 'error')
  if (failure) throw new Error(failure.formattedMessage)
  return contracts['contracts.sol']
}

/** The compiler takes seconds to load, so its output is kept for as long as its inputs stay the same. */
function compiled() {
  const versions = ['solc', '@openzeppelin/contracts'].map((name) => require(`${name}/package.json`).version)
  const digest = createHash('sha256')
    .update([source, compile, ...versions].join())
    .digest('hex')
  const path = fileURLToPath(new URL(`../../node_modules/.cache/postern/${digest}.json`, import.meta.url))
  try {
    return JSON.parse(readFileSync(path, 'utf8'))
  } catch {
    const contracts = compile()
    const draft = join(dirname(path), randomUUID())
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(draft, JSON.stringify(contracts))
    renameSync(draft, path)
    return contracts
  }
}

let artifacts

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
 * @example const nft = await deploy(stack, 'Nft'); await nft.send('mint', [wallet.address, 1n])
 */
export async function deploy({ chain }, name, args = []) {
  artifacts ??= compiled()
  const { abi, evm } = artifacts[name]
  const { contractAddress: address } = await transact(chain, (account) =>
    chain.deployContract({ abi, bytecode: `0x${evm.bytecode.object}`, args, account }),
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
