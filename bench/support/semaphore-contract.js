import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { toHex } from 'viem'

const require = createRequire(import.meta.url)
const SEMAPHORE = '@semaphore-protocol/contracts/Semaphore.sol'
const VERIFIER = '@semaphore-protocol/contracts/base/SemaphoreVerifier.sol'
const sourceOf = (path) => readFileSync(require.resolve(path), 'utf8')

function compile() {
  const input = {
    language: 'Solidity',
    sources: Object.fromEntries([SEMAPHORE, VERIFIER].map((path) => [path, { content: sourceOf(path) }])),
    settings: {
      evmVersion: 'cancun',
      optimizer: { enabled: true, runs: 200 },
      outputSelection: { '*': { '*': ['abi', 'evm.bytecode.object'] } },
    },
  }
  const { errors = [], contracts } = JSON.parse(
    require('solc').compile(JSON.stringify(input), { import: (path) => ({ contents: sourceOf(path) }) }),
  )
  const failure = errors.find(({ severity }) => severity === 'error')
  if (failure) throw new Error(failure.formattedMessage)
  return contracts
}

/**
 * Deploys Semaphore's own contracts, linked to the Poseidon bytecode that poseidon-solidity ships for deployment.
 * Gives a function that calls one of theirs in a transaction, and tells the gas used.
 */
export async function deploySemaphore(chain) {
  const contracts = compile()
  const account = toHex(crypto.getRandomValues(new Uint8Array(20)))
  await chain.impersonateAccount({ address: account })
  await chain.setBalance({ address: account, value: 10n ** 21n })

  async function mined(sending) {
    const receipt = await chain.waitForTransactionReceipt({ hash: await sending })
    if (receipt.status !== 'success') throw new Error("A transaction to Semaphore's contract reverted.")
    return receipt
  }
  const deploy = async (bytecode, abi = [], args = []) =>
    (await mined(chain.deployContract({ account, abi, bytecode, args }))).contractAddress

  const poseidon = await deploy(require('poseidon-solidity').PoseidonT3.bytecode)
  const verifier = await deploy(`0x${contracts[VERIFIER].SemaphoreVerifier.evm.bytecode.object}`)
  const { abi, evm } = contracts[SEMAPHORE].Semaphore
  const linked = evm.bytecode.object.replace(/__\$\w{34}\$__/g, poseidon.slice(2))
  const address = await deploy(`0x${linked}`, abi, [verifier])

  return async (functionName, ...args) =>
    Number((await mined(chain.writeContract({ account, address, abi, functionName, args }))).gasUsed)
}
